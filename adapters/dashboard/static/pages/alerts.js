// Alerts, as a feed beside other things and as a table on their own page.

import { isInterestRate } from "../data/units.js";
import { h } from "../ui/dom.js";
import { percent, words } from "../ui/format.js";
import { listing } from "../ui/listing.js";
import { table } from "../ui/table.js";
import { href, money, rowLink, tag } from "../ui/widgets.js";
import { acknowledgement } from "./acknowledge.js";

const SEVERITIES = ["critical", "warning", "info"];
const OF_AN_ISSUER = new Set([
  ...["downgrade", "fallen_angel", "default", "downgrade_risk", "fallen_angel_risk"],
  ...["hidden_quality", "split_rating", "pd_jump", "value_move", "suspect_jump"],
]);
const PLACES = {
  rate_tail: (key) => href("rates", { key }),
  correlation_shift: (key) => href("correlation", { key }),
  sector_wave: (sector) => href("overview", { "issuer.sector": sector }),
  market_wave: () => href("migration"),
  default_stress: () => href("defaults"),
  issuer_match: (name) => href("portfolio", { "bond.q": name }),
  issuer_conflict: (name) => href("portfolio", { "bond.q": name }),
  market_move: () => href("portfolio"),
  holdings_left_out: (key) => href("portfolio", { key }),
};

export const ruleName = (rule) => words(rule).replace(/^Pd /, "PD ");

function placeOf({ rule, subject }) {
  if (OF_AN_ISSUER.has(rule)) return href("issuer", { key: subject });
  return PLACES[rule]?.(subject) ?? href("engine");
}

const RATE_IN_TEXT = /(?<=(?:from|to|band|settled at) )-?\d+(?:\.\d+)?(?:e-\d+)?(?=[ )])/g;

/** The engine writes a rate as a decimal. */
function inPercent({ message, rule, subject, numbers }) {
  if (rule !== "rate_tail" || !isInterestRate(subject, numbers.value)) return message;
  return subject + message.slice(subject.length).replace(RATE_IN_TEXT, (rate) => percent(+rate, 3));
}

/** Without a name that is given beside it, and with no date broken across lines. */
function sentence(alert, named) {
  const [message, start] = [inPercent(alert), `${alert.subject}: `];
  const text = named && message.startsWith(start) ? message.slice(start.length) : message;
  return text.split(/(\d{4}-\d\d-\d\d)/).map((part, at) => (at % 2 ? h("time", part) : part));
}

const isOver = (alert) => alert.clears || alert.cleared_by;
const toneOf = (alert) => (isOver(alert) || alert.severity === "info" ? "muted" : alert.severity);

function subjectLink(alert, place) {
  const isBook = alert.subject === "all" && !OF_AN_ISSUER.has(alert.rule);
  return rowLink(isBook ? "Whole book" : alert.subject, placeOf(alert), place);
}

function ruleTag(alert) {
  const ending = alert.clears ? " ended" : alert.cleared_by ? ", since ended" : "";
  const text = [h("span.unseen", `${alert.severity}: `), ruleName(alert.rule) + ending];
  return tag(text, toneOf(alert), words(alert.severity));
}

function entry(page, alert, place, named) {
  const held = named && Number.isFinite(alert.exposure) && [money(alert.exposure), " held"];
  return h(
    "li",
    { "data-key": alert.key, "data-severity": toneOf(alert), class: isOver(alert) && "over" },
    h("header", named && subjectLink(alert, place), ruleTag(alert), h("time", alert.as_of)),
    h("p", sentence(alert, named)),
    h("footer", h("span.muted", { title: "Exposure" }, held), acknowledgement(page, alert)),
  );
}

export const alertList = (page, items, named = true) =>
  h(
    "ol.feed",
    items.map((alert, place) => entry(page, alert, place, named)),
  );

const SEVERITY = {
  name: "severity",
  all: "Any severity",
  label: words,
  order: (values) => SEVERITIES.filter((one) => values.includes(one)),
};
const RULE = { name: "rule", all: "Any rule", label: ruleName };
const OPEN = { "Not ended": { open: true } };
const SEEN = {
  "To acknowledge": { open: true, acknowledged: false },
  Acknowledged: { acknowledged: true },
};
const LISTED = {
  ...{ kind: "alert", title: "Alerts", steady: true, isHoldable: true },
  ...{ more: { exposure: true }, empty: "No alert has been raised." },
};

/** Every alert, or `only` some, such as those of one subject. */
export const alertFeed = (page, spec) =>
  listing(page, {
    ...LISTED,
    filters: spec.only ? [] : [{ ...SEVERITY, extra: OPEN }],
    draw: (items) => alertList(page, items, !spec.only?.subject),
    ...spec,
  });

export const alerts = {
  name: "alerts",
  title: "Alerts",
  kinds: ["alert"],
  build(page) {
    const { live } = page.source;
    const columns = [
      { label: "Date", kind: "text", sort: "-as_of", cell: (one) => h("time", one.as_of) },
      { label: "Subject", kind: "name", sort: "subject", cell: subjectLink },
      { label: "Exposure", sort: "-exposure", minor: true, cell: (one) => money(one.exposure) },
      { label: "Rule", kind: "text", sort: "rule", minor: true, cell: ruleTag },
      {
        label: "Message",
        kind: "prose",
        cell: (one) => h("span", { class: isOver(one) && "muted" }, sentence(one, true)),
      },
      live && { label: "Note", kind: "prose", cell: (one) => acknowledgement(page, one) },
    ].filter(Boolean);
    const state = { name: "state", all: "Any state", extra: { ...OPEN, ...(live && SEEN) } };
    const draw = (items, sorting) => table(columns, items, sorting);
    return [listing(page, { ...LISTED, sort: "-as_of", filters: [state, SEVERITY, RULE], draw })];
  },
};
