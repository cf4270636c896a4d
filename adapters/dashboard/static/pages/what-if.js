// A scenario, and what it would do to the bonds and the portfolios. The book does not change.

import { GRADES } from "../data/credit.js";
import { holdingOf } from "../data/holdings.js";
import { field } from "../ui/ask.js";
import { h, patch } from "../ui/dom.js";
import { amount, basisPoints, count, counted, fixed, percent } from "../ui/format.js";
import { table } from "../ui/table.js";
import {
  figure,
  href,
  money,
  notice,
  panel,
  profit,
  rowLink,
  signed,
  toneOfProfit,
} from "../ui/widgets.js";

const SUGGESTED = 20;
const MOST_SHOWN = 1000;
const CUTS = [
  ...[1, 2, 3].map((notches) => [notches, `Down ${notches} notch${notches > 1 ? "es" : ""}`]),
  [-1, "Up 1 notch"],
  ["D", "Defaults"],
  ...GRADES.slice(0, -1).map((grade) => [grade, `To ${grade}`]),
];
const RISKS = {
  value: "Value",
  expected_loss: "Expected loss",
  credit_var: "Credit VaR",
  expected_shortfall: "Expected shortfall",
  spread_var: "Spread VaR",
};

const cutMenu = (name, label) =>
  h(
    "select",
    { name, "aria-label": label },
    CUTS.map(([value, text]) => h("option", { value }, text)),
  );

function scenarioOf(form) {
  const given = new FormData(form);
  function cuts(of) {
    const steps = given.getAll(`${of} cut`).map((step) => (Number.isNaN(+step) ? step : +step));
    const pairs = given
      .getAll(of)
      .map((name, at) => [name.trim(), steps[at]])
      .filter(([name]) => name);
    return pairs.length ? Object.fromEntries(pairs) : undefined;
  }
  const shift = (name) => +given.get(name) / 1e4 || undefined;
  const dates = given.getAll("replay");
  return {
    downgrade: cuts("issuer"),
    downgrade_sector: cuts("sector"),
    curve_shift: shift("curve"),
    spread_shift: shift("spread"),
    replay: dates.some(Boolean) ? dates : undefined,
  };
}

function scenarioForm(page, onsubmit) {
  const names = h("datalist", { id: "issuers" });
  let typed = "";
  const suggest = page.onChange(
    [],
    async () => {
      const query = {
        q: typed,
        held: true,
        portfolio: page.portfolio,
        sort: "-exposure",
        limit: SUGGESTED,
      };
      const { items } = await page.source.list("issuer", query);
      patch(
        names,
        items.map(({ key }) => h("option", { value: key })),
      );
    },
    150,
  );
  function oninput({ target }) {
    typed = target.value;
    suggest.soon();
  }
  const issuerRow = (value) =>
    h(
      "div.pair",
      h("input", {
        name: "issuer",
        list: "issuers",
        "aria-label": "Issuer",
        placeholder: "Issuer",
        autocomplete: "off",
        value,
        oninput,
      }),
      cutMenu("issuer cut", "Its rating"),
    );
  const sectors = h("select", { name: "sector", "aria-label": "Sector" });
  page.onChange([], async () => {
    const known = Object.keys((await page.source.facets("issuer")).sector);
    patch(
      sectors,
      h("option", { value: "" }, "No whole sector"),
      known.map((value) => h("option", { value }, value)),
    );
  });
  const date = (label) => field(label, h("input", { name: "replay", type: "date" }));
  const issuers = h("div.rows", issuerRow(page.params.issuer));
  const another = () => issuers.appendChild(issuerRow()).firstChild.focus();
  const shift = (label, name) =>
    field(
      label,
      h("input", { name, type: "number", step: "any", min: -10000, max: 10000, placeholder: "0" }),
    );
  return h(
    "form.scenario",
    { onsubmit },
    h("h3", "Ratings"),
    [issuers, names, h("button.quiet", { type: "button", onclick: another }, "Add an issuer")],
    h("div.pair", sectors, cutMenu("sector cut", "The sector's ratings")),
    h("h3", "Markets"),
    h("div.pair", shift("Curve shift, bp", "curve"), shift("Spread shift, bp", "spread")),
    h("div.pair", date("Replay spread moves from"), date("to")),
    h("div.actions", h("button", { type: "reset" }, "Clear"), h("button.primary", "Run")),
  );
}

const bondColumns = (portfolio) => [
  { label: "Bond", kind: "name", cell: (one) => one.before.key },
  {
    label: "Issuer",
    kind: "name",
    minor: true,
    cell: ({ before: { issuer: key } }, at) => key && rowLink(key, href("issuer", { key }), at),
  },
  { label: "Holding", minor: true, cell: (one) => money(holdingOf(one.before, portfolio), count) },
  { label: "Clean now", cell: (one) => fixed(one.before.clean, 3) },
  { label: "Clean after", cell: (one) => fixed(one.after.clean, 3) },
  { label: "Spread now, bp", minor: true, cell: (one) => basisPoints(one.before.spread) },
  { label: "Spread after, bp", minor: true, cell: (one) => basisPoints(one.after.spread) },
  { label: "Profit", cell: (one) => profit(one.held ? one.profit : null) },
];

function riskTable({ before, after }) {
  const change = (name) => (after[name] === null ? null : after[name] - before[name]);
  const columns = [
    { label: before.key, kind: "fill", cell: ({ key }) => RISKS[key] },
    { label: "Now", cell: ({ key }) => money(before[key], amount) },
    { label: "In the scenario", cell: ({ key }) => money(after[key], amount) },
    { label: "Change", cell: ({ key }) => money(change(key), signed) },
  ];
  const known = Object.keys(RISKS).filter((key) => before[key] !== null);
  const doubt = after.status !== "ok" && h("p.remark.warning", after.note);
  return h(
    "div",
    table(
      columns,
      known.map((key) => ({ key })),
    ),
    doubt,
  );
}

function risks({ before, after, other_portfolios: others, note }) {
  const all = before && after ? [{ before, after }, ...others] : [];
  return [
    note && h("p.remark.warning", note),
    all.length ? all.map(riskTable) : notice("No holding has a value."),
  ];
}

function figures(bonds, portfolio) {
  const held = bonds.filter((one) => one.held);
  const total = held.reduce((sum, one) => sum + (one.profit ?? 0), 0);
  const unknown = held.filter((one) => one.profit === null).length;
  const detail = unknown
    ? `without ${counted(unknown, "bond")} with no exchange rate`
    : `in ${portfolio || "all portfolios"}`;
  const [worst] = held;
  return [
    figure("Profit in the scenario", signed(total), detail, { tone: toneOfProfit(total) }),
    figure(
      "Holdings that move",
      count(held.length),
      bonds.length > held.length && `and ${counted(bonds.length - held.length, "bond")} not held`,
    ),
    worst?.profit < 0 &&
      figure(
        "Largest loss",
        signed(worst.profit),
        `${worst.before.key}, ${percent(worst.change / worst.before.dirty)}`,
      ),
  ];
}

export const whatIf = {
  name: "what-if",
  title: "What-if",
  build(page) {
    const { portfolio } = page;
    const [strip, risk, moved, shown] = [
      h("dl.figures"),
      h("div.scroll"),
      h("div.scroll"),
      h("span"),
    ];
    const bondPanel = panel("Bonds that move", { about: shown }, moved);
    let latest = 0;
    function say(text, tone) {
      bondPanel.hidden = true;
      patch(strip);
      patch(risk, h("p.notice", { class: tone, role: "status" }, text));
    }
    function show(outcome) {
      const bonds = outcome.bonds
        .map((one) => ({ ...one, held: holdingOf(one.before, portfolio) !== null }))
        .sort((a, b) => b.held - a.held);
      bondPanel.hidden = !bonds.length;
      patch(strip, figures(bonds, portfolio));
      patch(risk, risks(outcome));
      patch(moved, table(bondColumns(portfolio), bonds.slice(0, MOST_SHOWN)));
      patch(
        shown,
        bonds.length > MOST_SHOWN
          ? `the ${count(MOST_SHOWN)} largest losses`
          : "the largest loss first",
      );
    }
    async function run(event) {
      event.preventDefault();
      const [scenario, turn] = [scenarioOf(event.target), ++latest];
      if (!Object.values(scenario).some(Boolean)) return say("Change a rating or a market first.");
      say("Revaluing…");
      try {
        const outcome = await page.source.whatIf({
          ...scenario,
          portfolio: portfolio || undefined,
        });
        if (turn === latest) show(outcome);
      } catch (error) {
        if (turn === latest) say(error.message, "critical");
      }
    }
    say("Set a scenario and run it. The book does not change.");
    return [
      panel("Scenario", { width: 4 }, scenarioForm(page, run)),
      h("div.column.w8", strip, panel("Outcome", {}, risk), bondPanel),
    ];
  },
};
