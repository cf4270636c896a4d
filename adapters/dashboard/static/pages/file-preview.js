// How a file would be read, with the means to mend that. A choice is a flag of the reader, as
// `{name, value}`.

import { isInterestRate } from "../data/units.js";
import { h } from "../ui/dom.js";
import { count, percent, quoted, words } from "../ui/format.js";
import { table } from "../ui/table.js";
import { panel } from "../ui/widgets.js";

const RATES = ["coupon", "yield", "margin", "recovery"];
const IGNORE = "ignore";
const SHEET = "sheet";
const OFFERED = /--(type|unit) ([a-z_]+)/g;

const roleOf = ({ name, value }) => (name === "column" ? value.split("=")[0] : null);
const columnOf = ({ name, value }) =>
  name === "column" ? value.slice(value.indexOf("=") + 1) : null;

/** The flags with this one in place of any that it contradicts. An empty value only removes. */
export function withFlag(flags, flag) {
  const addsUp = [IGNORE, "only", "split"].includes(roleOf(flag));
  const rival = (one) =>
    one.name === flag.name && (addsUp ? one.value === flag.value : roleOf(one) === roleOf(flag));
  return [...flags.filter((one) => !rival(one)), ...(flag.value ? [flag] : [])];
}

function menu(label, unset, values, chosen, onPick, word = words) {
  const option = (value, text) => h("option", { value, selected: value === chosen }, text);
  return h(
    "select",
    { "aria-label": label, class: chosen && "set", onchange: ({ target }) => onPick(target.value) },
    option("", unset),
    values.map((value) => option(value, word(value))),
  );
}

function sample({ columns, rows, roles }, choices, flags, setFlags) {
  function roleMenu(column) {
    const others = flags.filter((flag) => columnOf(flag) !== column);
    const given = flags.find((flag) => columnOf(flag) === column);
    const role = given ? roleOf(given) : Object.keys(roles).find((one) => roles[one] === column);
    const pick = (to) =>
      setFlags(to ? withFlag(others, { name: "column", value: `${to}=${column}` }) : others);
    const all = [...new Set([IGNORE, ...choices.role, role ?? IGNORE])];
    return menu(`Role of ${column}`, "Automatic", all, role, pick);
  }
  const line = (cell, cells) =>
    h(
      "tr",
      cells.map((one) => h(cell, one)),
    );
  return h(
    "div.scroll",
    h(
      "table",
      h("thead", line("th", columns)),
      h(
        "tbody",
        line("td.roles", columns.map(roleMenu)),
        rows.map((row) => line("td.name", row)),
      ),
    ),
  );
}

/** For what the file does not say, such as the date of a list of holdings. */
function fixedValue(choices, set) {
  const role = menu("Field to fill", "Fill a field…", [SHEET, ...choices.role], "", () => {});
  const text = h("input", {
    "aria-label": "Its value",
    placeholder: "with this value",
    required: true,
  });
  role.required = true;
  function onsubmit(event) {
    event.preventDefault();
    set("column", `${role.value}${role.value === SHEET ? "=" : "=="}${text.value}`);
  }
  return h("form.chips", { onsubmit }, role, text, h("button", "Set"));
}

/** `found` is the service's preview of this file, if it got that far. */
export function filePanel({ file, flags }, found, { choices, notes, setFlags, remove }) {
  const given = (name) => flags.find((flag) => flag.name === name)?.value ?? "";
  const set = (name, value) => setFlags(withFlag(flags, { name, value }));
  const controls = [
    choices && [
      menu("Type of event", "Type: automatic", choices.type, given("type"), (to) =>
        set("type", to),
      ),
      menu("Unit", "Unit: automatic", choices.unit, given("unit"), (to) => set("unit", to), String),
      h("input", {
        ...{
          "aria-label": "Date format",
          placeholder: "Dates, such as %d/%m/%Y",
          value: given("date_format"),
        },
        onchange: ({ target }) => set("date_format", target.value.trim()),
      }),
    ],
    h("button", { onclick: remove }, "Remove"),
  ];
  const chip = (flag) =>
    h(
      "span.chip",
      `${flag.name} ${flag.value}`,
      h(
        "button",
        {
          "aria-label": `Undo ${flag.value}`,
          onclick: () => setFlags(flags.filter((one) => one !== flag)),
        },
        "×",
      ),
    );
  function note([text, isDoubt]) {
    const offers = isDoubt ? [...text.matchAll(OFFERED)] : [];
    const button = ([, name, value]) => [
      " ",
      h("button", { onclick: () => set(name, value) }, `Read as ${value.replaceAll("_", " ")}`),
    ];
    return h("li", { class: isDoubt && "warning" }, text, offers.map(button));
  }
  const foot = choices && h("div.chips", fixedValue(choices, set), flags.map(chip));
  return panel(
    file.name,
    { about: `${count(Math.ceil(file.size / 1024))} kB`, controls, foot, look: "upload" },
    found?.columns.length > 0 && sample(found, choices, flags, setFlags),
    notes.length > 0 && h("ul.reasons", notes.map(note)),
  );
}

function shown(event, name) {
  const value = event[name];
  if (typeof value !== "number")
    return Array.isArray(value) && value[0]?.date ? `${value.length} dates` : `${value ?? ""}`;
  const isRate =
    RATES.includes(name) ||
    (name === "value" &&
      (event.tenor || (event.type === "rate" && isInterestRate(event.series, value))));
  return isRate ? percent(value, 3) : quoted(value);
}

/** The first events of each type, as the book would take them. */
export const eventPanels = ({ counts, events }) =>
  Object.entries(Object.groupBy(events, (event) => event.type)).map(([type, some]) => {
    const names = [...new Set(some.flatMap(Object.keys))].filter((name) => name !== "type");
    const columns = names.map((name) => ({
      label: words(name),
      kind: some.some((event) => typeof event[name] === "number") ? "number" : "name",
      cell: (event) => shown(event, name),
    }));
    const about = `the first ${some.length} of ${count(counts[type])}`;
    return panel(
      `${words(type)} events`,
      { about, width: names.length > 6 ? 12 : 6, look: "upload" },
      h("div.scroll", table(columns, some)),
    );
  });
