// The portfolio's losses, and the bonds.

import { lossChart } from "../charts/losses.js";
import { chart } from "../charts/plot.js";
import { notchOf } from "../data/credit.js";
import { chosenOf } from "../data/holdings.js";
import { h, patch } from "../ui/dom.js";
import { amount, count, counted, fixed, horizon, percent, words } from "../ui/format.js";
import { table } from "../ui/table.js";
import {
  choice,
  figure,
  heading,
  href,
  meter,
  money,
  notice,
  panel,
  rowLink,
  statusTag,
} from "../ui/widgets.js";
import { bondList } from "./bonds.js";
import { nameMatches } from "./matches.js";

const LARGEST = 50;
const MOST_PORTFOLIOS = 1000;
const REASONS = {
  no_terms: "Its terms have not arrived",
  unrated: "It has no rating and no price",
  no_curve: "No curve discounts it",
  no_exchange_rate: "Its currency has no exchange rate",
  no_price: "No price could be computed",
};
const SPREAD_SOURCES = {
  group: "from the group's quotes",
  issuers: "from issuers' spreads",
  grades: "from spreads by grade",
  default: "volatility assumed",
};
const SIDE_BY_SIDE = [
  {
    label: "Portfolio",
    kind: "name",
    cell: ({ key }, at) => rowLink(key, href("portfolio", { key }), at),
  },
  { label: "Bonds", minor: true, cell: (one) => count(one.bonds) },
  ...Object.entries({
    ...{ value: "Value", expected_loss: "Expected loss", credit_var: "Credit VaR" },
    ...{
      expected_shortfall: "Expected shortfall",
      spread_var: "Spread VaR",
      left_out_face: "Face left out",
    },
  }).map(([name, label], at) => ({
    label,
    minor: at > 2,
    cell: (one) => money(one[name], amount),
  })),
  { label: "Status", kind: "text", cell: (one) => statusTag(one) || h("span.muted", "ok") },
];
const LEFT_OUT = [
  { label: "Bond", kind: "name", cell: (one) => one.bond },
  { label: "Face", cell: (one) => money(one.face, count) },
  { label: "Ccy", kind: "text", cell: (one) => one.currency ?? "–" },
  { label: "Why", kind: "prose", cell: (one) => REASONS[one.reason] ?? words(one.reason) },
];

function figures(one) {
  const risk = (label, name) => {
    const error = one.se[name] ? `, ± ${amount(one.se[name], 2)}` : "";
    const isKnown = one.value > 0 && one[name] !== null;
    return figure(
      label,
      amount(one[name]),
      isKnown && `${percent(one[name] / one.value, 2)} of value${error}`,
    );
  };
  const level = one.confidence ? `, ${+(100 * one.confidence).toFixed(2)}%` : "";
  const days = one.spread_days ? `, ${counted(one.spread_days, "day")}` : "";
  return [
    figure(
      "Value",
      amount(one.value),
      `${counted(one.bonds, "bond")}, ${counted(one.issuers, "issuer")}`,
    ),
    risk(`Expected loss, ${horizon(one.horizon)}`, "expected_loss"),
    risk(`Credit VaR${level}`, "credit_var"),
    risk(`Expected shortfall${level}`, "expected_shortfall"),
    figure(`Spread VaR${level}${days}`, amount(one.spread_var), SPREAD_SOURCES[one.spread_source], {
      tone: one.spread_source === "default" && "warning",
    }),
    figure(
      "Correlation ρ in the VaR",
      fixed(one.rho),
      one.correlation_group
        ? `live: ${one.correlation_group}, in ${one.rho_source}`
        : "the default; no group is fitted",
    ),
    figure("Face left out", amount(one.left_out_face), counted(one.left_out, "holding"), {
      tone: one.left_out > 0 && "warning",
    }),
  ];
}

/** `rows` have a `key`, and their parts of the value and of the expected shortfall. */
function contributions(portfolio, first, rows) {
  if (!rows.length) return notice("No holding is at risk.");
  const shareOf = (one) => one.expected_shortfall / portfolio.expected_shortfall;
  const full = Math.max(...rows.map(shareOf));
  return table(
    [
      { kind: "name", cell: (one) => one.key, ...first },
      { label: "Value", cell: (one) => money(one.value) },
      { label: "Exp. loss", minor: true, cell: (one) => money(one.expected_loss) },
      { label: "Shortfall", cell: (one) => money(one.expected_shortfall) },
      {
        label: "Share",
        minor: true,
        about: "Of the expected shortfall",
        cell: (one) => meter(shareOf(one), { full }),
      },
    ],
    rows,
  );
}

const groups = (byName = {}) => Object.entries(byName).map(([key, own]) => ({ key, ...own }));
const CONTRIBUTIONS = {
  "By sector": (one) =>
    contributions(
      one,
      { label: "Sector" },
      groups(one.by_sector).sort((a, b) => b.expected_shortfall - a.expected_shortfall),
    ),
  "By grade": (one) =>
    contributions(
      one,
      { label: "Grade" },
      groups(one.by_grade).sort((a, b) => placeOfGrade(a.key) - placeOfGrade(b.key)),
    ),
  "Largest contributions": (one) =>
    contributions(
      one,
      { label: "Issuer", cell: ({ key }, at) => rowLink(key, href("issuer", { key }), at) },
      one.contributions.slice(0, LARGEST).map((own) => ({ key: own.issuer, ...own })),
    ),
};

/** A group such as "default-free" is no grade, and goes last. */
const placeOfGrade = (name) => (/^[A-D]+[+-]?$/.test(name) ? notchOf(name) : 99);

function scrolling(title, layout) {
  const body = h("div.scroll");
  return { body, element: panel(title, { look: "short", ...layout }, body) };
}

export const portfolio = {
  name: "portfolio",
  title: "Portfolio",
  kinds: ["bond", "portfolio"],
  build(page) {
    const [head, strip, shown] = [h("div.heading"), h("dl.figures"), h("span")];
    const losses = chart(page, "The distribution of losses");
    const scale = choice(page, "scale", "Scale", { log: "Log scale", linear: "Linear scale" }, () =>
      job.now(),
    );
    const [all, leftOut] = [scrolling("Portfolios"), scrolling("Left out", { about: shown })];
    const parts = Object.keys(CONTRIBUTIONS).map((title) => scrolling(title, { width: 4 }));
    const risk = [
      strip,
      ...parts.map((part) => part.element),
      panel(
        "Loss distribution",
        { about: "from defaults and rating moves", controls: scale, look: "low" },
        losses.element,
      ),
    ];
    all.element.hidden = leftOut.element.hidden = true;
    const job = page.onChange(["portfolio", "bond"], async () => {
      const [held, bonds] = await Promise.all([
        page.source.list("portfolio", { key: page.portfolio, limit: MOST_PORTFOLIOS }),
        page.source.list("bond", { limit: 1 }),
      ]);
      const advice =
        "Bonds are valued on the curve and their issuers' ratings. Those with a holding make the portfolio.";
      if (
        page.emptyIf(
          !bonds.total && !held.total,
          "No bonds yet",
          advice,
          "creditstream send bonds.csv curve.csv",
        )
      )
        return;
      const one = chosenOf(held.items, page.params.key);
      for (const part of risk) part.hidden = !one || one.value === null;
      [all.element.hidden, leftOut.element.hidden] = [held.total < 2, !one?.left_out];
      if (!one)
        return patch(
          head,
          h("h1", "Portfolio"),
          h("p.muted", "Its losses appear shortly after a bond has a holding."),
        );
      patch(all.body, table(SIDE_BY_SIDE, held.items, { chosen: one.key }));
      patch(
        head,
        heading(one.key, one, one.currency, one.scenarios && counted(one.scenarios, "scenario")),
      );
      patch(strip, figures(one));
      Object.values(CONTRIBUTIONS).forEach((draw, at) => patch(parts[at].body, draw(one)));
      const listed = one.left_out_holdings;
      patch(leftOut.body, table(LEFT_OUT, listed));
      patch(
        shown,
        listed.length < one.left_out &&
          `the largest ${count(listed.length)} of ${count(one.left_out)}`,
      );
      if (one.distribution) losses.draw(() => lossChart(one, scale.value === "log"));
      else losses.say(one.note ?? "No holding is at risk.");
    });
    const about = page.portfolio ? `amounts in ${page.portfolio}` : "amounts in all portfolios";
    return [
      all.element,
      head,
      ...risk,
      leftOut.element,
      ...nameMatches(page),
      bondList(page, { about }),
    ];
  },
};
