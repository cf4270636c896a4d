// A panel over every result of a kind: searched, filtered, sorted, paged and exported by the
// source, so that the page holds one screenful however large the book is.

import { attempt } from "./ask.js";
import { h, patch } from "./dom.js";
import { count, counted } from "./format.js";
import { notice, panel } from "./widgets.js";

const PAGE = 100;
const TYPING_MS = 120;
const FACET_REST_MS = 5000;
const LISTS = { name: "list", all: "Any list", optional: true };

/** A filter is `{name, all, order, label, extra, optional}`: a facet, its text when unset, how its
 * values are ordered and worded, more entries as `{text: params}`, and whether to hide it if empty. */
function menuOf(filter, state) {
  const { name, all, order = (values) => values.sort(), label = String, extra = {} } = filter;
  const element = h("select", {
    "aria-label": all,
    onchange: () => state.set({ [name]: element.value }),
  });
  function fill(counts = {}) {
    const chosen = state.get(name);
    const values = order(
      [...new Set([...Object.keys(counts), chosen])].filter(
        (one) => one && !Object.hasOwn(extra, one),
      ),
    );
    const option = (value, text) => h("option", { value, "data-key": value }, text);
    patch(
      element,
      option("", all),
      Object.keys(extra).map((text) => option(text, text)),
      values.map((value) => option(value, label(value))),
    );
    if (element.value !== chosen) element.value = chosen;
    element.hidden = filter.optional && !values.length;
  }
  const params = () => {
    element.classList.toggle("set", Boolean(state.get(name)));
    const chosen = state.get(name);
    if (!chosen) return {};
    return Object.hasOwn(extra, chosen) ? extra[chosen] : { [name]: chosen };
  };
  fill();
  return { name, element, fill, params };
}

/** With a portfolio picked, it starts on. */
function heldSwitch(page, state) {
  const isOn = () => (state.get("held") || (page.portfolio ? "yes" : "no")) === "yes";
  const onclick = () => state.set({ held: isOn() ? "no" : "yes" });
  const element = h("button.switch", { onclick, title: "Only what is held" }, "Held");
  const params = () => {
    element.ariaPressed = isOn();
    return { held: isOn() || "" };
  };
  return { element, params, fill() {} };
}

function searchBox(noun, state) {
  let typing;
  const oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(() => state.set({ q: box.value }), TYPING_MS);
  };
  const text = `Search ${noun}s`;
  const box = h("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": text,
    value: state.get("q"),
    oninput,
  });
  return box;
}

function pager(noun, offset, shown, total, state) {
  const turn = (text, to, disabled) =>
    h("button", { disabled, onclick: () => state.set({ offset: to }) }, text);
  if (total <= PAGE) return h("span", counted(total, noun));
  return [
    h("span", `${count(offset + 1)}–${count(offset + shown)} of ${counted(total, noun)}`),
    turn("Previous", Math.max(0, offset - PAGE), offset === 0),
    turn("Next", offset + PAGE, offset + PAGE >= total),
  ];
}

/** `draw(items, {sort, onSort}, date)` gives the body, with the book's date if it `isDated`.
 * `only` are filters that always apply, and
 * leave the panel with no controls; `more` are other parameters. A listing that `isHoldable` can
 * be narrowed to what is held, or to a list of issuers. A `steady` list stands still while it
 * is being read. */
export function listing(page, spec) {
  const {
    kind,
    noun = kind,
    title,
    draw,
    filters = [],
    only,
    more,
    isHoldable,
    isDated,
    steady,
    empty,
  } = spec;
  const state = {
    get: (name) => page.params[`${kind}.${name}`] ?? "",
    set(values) {
      const entries = Object.entries({ offset: "", ...values });
      page.set(
        Object.fromEntries(entries.map(([name, value]) => [`${kind}.${name}`, value || ""])),
      );
      job.now();
    },
  };
  const menus = filters.map((filter) => menuOf(filter, state));
  if (isHoldable && !only) menus.unshift(heldSwitch(page, state), menuOf(LISTS, state));
  const scope = isHoldable && { portfolio: page.portfolio };
  const narrowing = () =>
    Object.assign({ q: state.get("q").trim() }, ...menus.map((menu) => menu.params()));
  const query = () => ({
    ...narrowing(),
    ...only,
    ...more,
    ...scope,
    sort: state.get("sort") || spec.sort,
  });
  const [body, foot] = [h("div.scroll", notice("Loading…")), h("div.pager")];
  const news = h("button.news", { hidden: true, onclick: () => state.set({}) });
  let [drawn, drawnTotal] = [[], 0];

  const job = page.onChange(
    [kind, "notes", ...(isHoldable ? ["portfolio"] : []), ...(isDated ? ["date"] : [])],
    async (asked) => {
      const offset = Math.max(0, parseInt(state.get("offset"), 10) || 0);
      const { date } = isDated ? await page.source.status() : {};
      const { items, total } = await page.source.list(kind, { ...query(), offset, limit: PAGE });
      if (offset && !items.length) return state.set({});
      const held = steady && !asked && (offset > 0 || body.scrollTop > 0);
      news.hidden = !held || total === drawnTotal;
      news.textContent = total > drawnTotal ? `${count(total - drawnTotal)} new` : "Changed";
      const fresh = new Map(items.map((one) => [one.key, one]));
      drawn = held ? drawn.map((one) => fresh.get(one.key) ?? one) : items;
      if (!held) drawnTotal = total;
      const nothing = Object.values(narrowing()).some(Boolean) ? `No ${noun} matches.` : empty;
      const sorting = { sort: query().sort, onSort: (sort) => state.set({ sort }) };
      patch(body, drawn.length ? draw(drawn, sorting, date) : notice(nothing));
      patch(foot, pager(noun, offset, drawn.length, drawnTotal, state));
      if (asked) body.scrollTop = 0;
    },
  );
  body.onscroll = () => steady && body.scrollTop === 0 && job.soon();

  async function fillMenus() {
    const [facets, list] = await Promise.all([page.source.facets(kind), page.source.lists()]);
    for (const menu of menus) menu.fill({ ...facets, list }[menu.name]);
  }
  if (menus.length) page.onChange([kind, "notes"], fillMenus, FACET_REST_MS);

  const save = (format) => () => attempt(() => page.source.download(kind, query(), format));
  const tools = [
    searchBox(noun, state),
    menus.map((menu) => menu.element),
    h(
      "button.sheet",
      {
        onclick: save("csv"),
        "aria-label": "Export CSV",
        title: `Download every matching ${noun} as CSV`,
      },
      "csv",
    ),
  ];
  const about = [spec.about, news];
  return panel(
    title,
    { ...spec, about, controls: !only && tools, foot, download: save("xlsx") },
    body,
  );
}
