// The pieces that every page is made of.

import { queryOf } from "../data/api.js";
import { h } from "./dom.js";
import { amount, percent, words } from "./format.js";
import { saveTables } from "./sheet.js";

const FAULTS = new Set(["defaulted", "failed", "no_solution"]);

export const href = (page, params = {}) => `#/${page}${queryOf(params)}`;
export const notice = (text) => h("p.notice", text);
export const tag = (text, tone = "muted", title = null) =>
  h("span.tag", { class: tone, title }, text);

/** An amount, shortened on screen and whole in a download. */
export const money = (value, format = (one) => amount(one, 3)) =>
  Number.isFinite(value) ? h("data", { value }, format(value)) : h("span.muted", "–");

export const signed = (value) => (value > 0 ? "+" : "") + amount(value, 3);
export const toneOfProfit = (value) => (value < 0 ? "critical" : value > 0 ? "good" : null);
export const profit = (value) => h("span", { class: toneOfProfit(value) }, money(value, signed));

/** `width` is in twelfths of the page. `look` is `short`, or `stacked` for a row of controls.
 * Its tables can be downloaded, by `download` if there is more than is on screen. */
export function panel(title, { width = 12, about, controls, foot, look, download }, ...body) {
  const sheet = h(
    "button.sheet",
    {
      class: !download && "of-table",
      "aria-label": "Download xlsx",
      title: "Download as an Excel workbook",
      onclick: download ?? (() => saveTables(title, element)),
    },
    "xlsx",
  );
  const element = h(
    `section.panel.w${width}`,
    { "aria-label": title, class: look },
    h(
      "header",
      h("h2", title),
      about && h("span.muted", about),
      h("div.controls", controls, sheet),
    ),
    body,
    foot && h("footer", foot),
  );
  return element;
}

/** Nothing for a result that is `ok`. */
export function statusTag({ status, note }) {
  return status !== "ok" && tag(words(status), FAULTS.has(status) ? "critical" : "warning", note);
}

/** The children of a `.heading`. */
export function heading(title, result, ...facts) {
  const known = [...facts, `as of ${result.as_of}`].filter(Boolean);
  return [
    h("h1", title),
    statusTag(result),
    h(
      "span.muted",
      known.map((fact, at) => [at > 0 && " · ", h("span.fact", fact)]),
    ),
    result.note && h("p", { class: result.status === "ok" ? "muted" : "warning" }, result.note),
  ];
}

/** One cell of a `.figures` strip. */
export function figure(label, value, detail, { tone, link } = {}) {
  const shown = h("b", { class: tone }, link ? h("a", { href: link }, value) : value);
  return h(
    "div",
    { "data-key": label },
    h("dt", { title: label }, label),
    h("dd", shown, h("small", { title: detail || null }, detail || "\u00a0")),
  );
}

/** A chance, with a bar that is full at `full`. */
export function meter(value, { tone, full = 1 } = {}) {
  const width = Math.max(0, Math.min(100, (100 * value) / full)).toFixed(0);
  const bar = h(
    "span.meter",
    { class: tone },
    value !== null && h("i", { style: `width:${width}%` }),
  );
  return [percent(value), bar];
}

/** A link that the keyboard walks with j and k. Only a list's first is a tab stop. */
export const rowLink = (text, link, place) =>
  h("a", { href: link, title: text, "data-row": true, tabindex: place ? -1 : null }, text);

/** A menu of `{value: text}`, kept in the page's address under `name`. */
export function choice(page, name, label, options, onChange) {
  const values = Object.keys(options);
  const menu = h(
    "select",
    { "aria-label": label },
    values.map((value) => h("option", { value }, options[value])),
  );
  menu.value = values.includes(page.params[name]) ? page.params[name] : values[0];
  menu.onchange = () => {
    page.set({ [name]: menu.value });
    onChange();
  };
  return menu;
}
