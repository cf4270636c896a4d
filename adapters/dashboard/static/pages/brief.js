// The morning's brief: what has changed in what is held, the most money at risk first.

import { chosenOf } from "../data/holdings.js";
import { LONG_STEP_SECONDS } from "../ui/connection.js";
import { h, patch } from "../ui/dom.js";
import { addDays, amount, basisPoints, count, counted, horizon, percent } from "../ui/format.js";
import { table } from "../ui/table.js";
import {
  choice,
  figure,
  href,
  money,
  notice,
  panel,
  profit,
  rowLink,
  signed,
  tag,
  toneOfProfit,
} from "../ui/widgets.js";
import { alertFeed } from "./alerts.js";
import { dropZone } from "./files.js";
import { STARTING } from "./overview.js";

const REST_MS = 3000;
const BACKFILL_DAYS = 365;
const MOST = 10000;
const MOST_SHOWN = 500;
const SPANS = { 1: "Day", 7: "Week", 30: "Month", 91: "Quarter" };
const USUAL_SPAN = "7";
const TYPES = { rating: "Rating", risk: "Risk", share: "Shares", spread: "Spread", price: "Price" };
const CAUSES = {
  rates: "Rates",
  spreads: "Spreads",
  ratings: "Ratings",
  carry: "Carry",
  exchange: "Exchange rates",
  other: "Other",
};
const ALWAYS_SHOWN = ["rates", "spreads", "ratings"];

/** A row for each issuer. Its pieces of news tell one story, so their amounts are not added. */
function byIssuer({ items }) {
  return [...Map.groupBy(items, (one) => one.issuer ?? one.bond)].map(([key, news]) => {
    const [first] = news;
    const isWhole = !Number.isFinite(first.issuer_exposure);
    return {
      ...{ key, news, issuer: first.issuer, isHeld: first.held || !isWhole },
      atRisk: Math.max(...news.map((one) => one.at_risk)),
      exposure: isWhole ? first.exposure : first.issuer_exposure,
      profit: isWhole ? first.profit : first.issuer_profit,
    };
  });
}

/** Of its bonds' moves, only the gravest is told. A long reason is whole in its tooltip. */
function reasons({ news }) {
  const [, ...untold] = news.filter((one) => one.bond);
  const rank = (one) => Object.keys(TYPES).indexOf(one.type);
  function line({ type, worse, bond, reason }) {
    const tone = worse ? (type === "rating" ? "critical" : "warning") : "good";
    const others = untold.length ? `, and ${count(untold.length)} more` : "";
    const text = bond ? `${bond}${others}: ${reason}` : reason;
    return h("li", tag(TYPES[type] ?? type, tone), h("span", { title: text }, text));
  }
  const told = news.filter((one) => !untold.includes(one)).sort((a, b) => rank(a) - rank(b));
  return h("ul.news-items", told.map(line));
}

function exposure(row) {
  if (!row.isHeld) return money(null);
  return row.exposure
    ? money(row.exposure)
    : tag("No value", "warning", "Held, but in no amount here");
}

const NEWS = [
  {
    label: "Issuer",
    kind: "name",
    cell: ({ key, issuer }, at) =>
      rowLink(key, issuer ? href("issuer", { key }) : href("portfolio", { "bond.q": key }), at),
  },
  {
    label: "At risk",
    about: "The loss on the holding that its gravest news stands for",
    cell: (one) => h("b", money(one.atRisk || null)),
  },
  { label: "Exposure", minor: true, cell: exposure },
  { label: "Profit", minor: true, cell: (one) => profit(one.isHeld ? one.profit : null) },
  { label: "What changed", kind: "prose", cell: reasons },
];

function profitTable(made) {
  if (!made?.bonds) return notice("Nothing that is held has a value on both dates.");
  const causes = Object.keys(CAUSES).filter(
    (name) => ALWAYS_SHOWN.includes(name) || Math.abs(made[name]) >= 0.5,
  );
  const largest = Math.max(...[...causes, "total"].map((name) => Math.abs(made[name]))) || 1;
  function bar(value) {
    const width = (50 * Math.abs(value)) / largest;
    const style = `left:${value < 0 ? 50 - width : 50}%;width:${width}%`;
    return h("span.swing", h("i", { class: toneOfProfit(value), style }));
  }
  const columns = [
    { label: "From", kind: "text", cell: ({ key }) => CAUSES[key] ?? h("b", "Total") },
    { label: "", kind: "fill", cell: ({ key }) => bar(made[key]) },
    { label: made.currency, cell: ({ key }) => profit(made[key]) },
  ];
  return table(
    columns,
    [...causes, "total"].map((key) => ({ key })),
  );
}

const sizeOf = (move) => Math.abs(move.after - move.before);
const level = (move, value) =>
  move.type === "curve" ? percent(value, 2) : `${basisPoints(value)} bp`;
const MARKETS = [
  {
    label: "Market",
    kind: "name",
    cell: (one) => `${one.name} ${one.type === "curve" ? one.tenor : `spread, ${one.tenor}`}`,
  },
  { label: "Then", minor: true, cell: (one) => level(one, one.before) },
  { label: "Now", cell: (one) => h("span", { title: one.date }, level(one, one.after)) },
  {
    label: "Move, bp",
    cell: (one) =>
      (one.after - one.before >= 5e-5 ? "+" : "") + basisPoints(one.after - one.before),
  },
];

function profitFigure(made, since) {
  if (!made.bonds) return figure("Profit", "–", `no value on ${since}`);
  const share =
    made.value_before > 0 && `${percent(made.total / made.value_before, 2)} since ${since}`;
  const detail = made.left_out ? `without ${counted(made.left_out, "holding")}` : share;
  return figure("Profit", signed(made.total), detail, { tone: toneOfProfit(made.total) });
}

function valueFigure(portfolios) {
  const valued = portfolios.filter((one) => one.value !== null);
  const value = valued.length ? valued.reduce((sum, one) => sum + one.value, 0) : null;
  const detail =
    valued.length > 1
      ? counted(valued.length, "portfolio")
      : valued[0] && counted(valued[0].bonds, "bond");
  return figure("Value", amount(value), detail, { link: href("portfolio") });
}

function figures({ profit: made, since }, rows, portfolios) {
  const risk = chosenOf(portfolios);
  function news(label, type, tone) {
    const worse = rows.filter((row) => row.news.some((one) => one.type === type && one.worse));
    const held = worse.reduce((sum, row) => sum + row.exposure, 0);
    return figure(label, count(worse.length), held !== 0 && `${amount(held, 3)} held`, {
      tone: worse.length > 0 && tone,
    });
  }
  const atRisk = rows.filter((row) => row.atRisk > 0);
  return [
    made && [
      valueFigure(portfolios),
      profitFigure(made, since),
      figure(
        "At risk from the news",
        amount(
          atRisk.reduce((sum, row) => sum + row.atRisk, 0),
          3,
        ),
        `in ${counted(atRisk.length, "issuer")}`,
      ),
    ],
    news("Adverse rating actions", "rating", "critical"),
    news("Risers in risk", "risk", "warning"),
    risk &&
      figure(
        `Credit VaR of ${risk.key}`,
        amount(risk.credit_var),
        risk.confidence && `${percent(risk.confidence)}, ${horizon(risk.horizon)}`,
        { link: href("portfolio", { key: risk.key }) },
      ),
  ];
}

/** The address holds a date, or a number of days, which keeps up with the book. */
function sinceControl(page, onChange) {
  const chosen = () =>
    /^(\d{1,4}|\d{4}-\d\d-\d\d)$/.test(page.params.since) ? page.params.since : USUAL_SPAN;
  function set(since) {
    page.set({ since });
    onChange();
  }
  const box = h("input", {
    type: "date",
    "aria-label": "Since",
    onchange: () => box.value && box.checkValidity() && set(box.value),
  });
  const buttons = Object.entries(SPANS).map(([value, text]) =>
    h("button.switch", { value, onclick: () => set(value) }, text),
  );
  function since(today) {
    const date = chosen().includes("-") ? chosen() : addDays(today, -chosen());
    for (const button of buttons) button.ariaPressed = button.value === chosen();
    Object.assign(box, { min: "1903-01-01", max: today });
    if (document.activeElement !== box) box.value = date;
    return date;
  }
  return {
    since,
    element: h("div.chips", h("span.segments", buttons), h("span.muted", "since"), box),
  };
}

export const brief = {
  name: "brief",
  title: "Brief",
  build(page) {
    const { source, portfolio } = page;
    const [head, strip] = [h("div.heading", h("h1", "Morning brief")), h("dl.figures")];
    const [news, made, markets] = [0, 1, 2].map(() => h("div.scroll", notice("Loading…")));
    const [total, remarks] = [h("span"), h("span")];
    const dates = sinceControl(page, () => job.now());
    const scope = choice(
      page,
      "of",
      "Issuers",
      { held: "What is held", all: "The whole book" },
      () => job.now(),
    );
    const type = choice(page, "type", "Type of news", { "": "All news", ...TYPES }, () =>
      job.now(),
    );

    function show(changes, portfolios, isHeld) {
      const rows = byIssuer(changes);
      const wanted = rows.filter(
        (row) => !type.value || row.news.some((one) => one.type === type.value),
      );
      const of = portfolio || (isHeld ? "all portfolios" : "the whole book");
      const cut =
        changes.total > changes.items.length &&
        `; the page counts only the largest ${count(changes.items.length)} of ${count(changes.total)} changes`;
      patch(
        head,
        h("h1", "Morning brief"),
        h("span.muted", `${of} · ${changes.since} to ${changes.as_of}`),
      );
      patch(strip, figures(changes, rows, portfolios));
      patch(
        news,
        wanted.length
          ? table(NEWS, wanted.slice(0, MOST_SHOWN))
          : notice(
              `Nothing of note has changed${isHeld ? " in what is held" : ""} since ${changes.since}.`,
            ),
      );
      patch(
        total,
        wanted.length > MOST_SHOWN && `The first ${MOST_SHOWN} of `,
        counted(wanted.length, "issuer"),
        cut,
      );
      patch(
        remarks,
        changes.notes.map((text) => h("p.warning", text)),
      );
      patch(made, profitTable(changes.profit && { ...changes.profit, currency: changes.currency }));
      patch(
        markets,
        changes.markets.length
          ? table(
              MARKETS,
              changes.markets.toSorted((a, b) => sizeOf(b) - sizeOf(a)),
            )
          : notice("No curve or spread shows a move between these dates."),
      );
    }

    let isFirst = true;
    async function refresh() {
      const { date, ready, backlog, recomputing } = await source.status();
      if (!date && ready === false) return page.emptyIf(true, "The service is starting", STARTING);
      if (!date && backlog)
        return page.emptyIf(true, "The book is loading", "It is reading its first events.");
      if (page.showInstead(date ? null : dropZone("The book is empty"))) return;
      // An answer would wait for the long step, and then span all that the step has added.
      if (recomputing?.seconds > LONG_STEP_SECONDS) return true;
      const [held, { items: portfolios }] = await Promise.all([
        source.list("bond", { held: true, limit: 0 }),
        source.list("portfolio", { key: portfolio, limit: 1000 }),
      ]);
      const isHeld = held.total > 0 && scope.value === "held";
      scope.hidden = !held.total;
      try {
        const since = dates.since(date);
        narrowAlerts({ since: addDays(since, 1), held: isHeld || "" });
        const changes = await source.changes({ since, portfolio, held: isHeld || "", limit: MOST });
        // A backfill has overtaken the question, and years would be shown as a week.
        if (changes.as_of > addDays(date, BACKFILL_DAYS)) return job.now();
        show(changes, portfolios, isHeld);
      } catch (error) {
        if (error.status !== 422) throw error;
        for (const part of [strip, made, markets, total, remarks]) patch(part);
        patch(news, notice(error.message));
      }
      // The first answer also starts a copy of the book, which is no reason for a long rest.
      if (isFirst && (await source.status()).date !== date) job.now();
      isFirst = false;
    }
    const job = page.onChange(["issuer", "bond", "portfolio", "curve", "date"], refresh, REST_MS);

    const only = { open: true, acknowledged: false };
    function narrowAlerts(to) {
      if (to.since === only.since && to.held === only.held) return;
      Object.assign(only, to);
      page.changed(["notes"]);
    }
    return [
      h("div.title", head, dates.element),
      strip,
      panel(
        "What changed",
        {
          width: 8,
          about: "most money at risk first",
          controls: [scope, type],
          foot: [remarks, total],
        },
        news,
      ),
      h(
        "div.column.w4",
        panel("Profit", { about: "on today's holdings", look: "whole" }, made),
        panel("Markets", { about: "the largest move first", look: "small" }, markets),
        alertFeed(page, {
          only,
          title: "Alerts",
          about: "of these days, to acknowledge",
          empty: "No alert of these days awaits you.",
        }),
      ),
    ];
  },
};
