// The watchlist, beside the alerts.

import { chosenOf } from "../data/holdings.js";
import { h, patch } from "../ui/dom.js";
import {
  addDays,
  amount,
  count,
  counted,
  fixed,
  horizon,
  percent,
  quoteName,
  words,
} from "../ui/format.js";
import { figure, href } from "../ui/widgets.js";
import { alertFeed } from "./alerts.js";
import { watchlist } from "./watchlist.js";

const RECENT_DAYS = 30;
const REST_MS = 1500;
export const STARTING = "On a first run it compiles its models, which takes a few minutes.";

// Each kind's figures, as [label, number, format, detail].
const HEADLINES = {
  portfolio: (one) => [
    [`Value of ${one.key}`, one.value, amount, counted(one.bonds, "bond")],
    ["Credit VaR", one.credit_var, amount, `${percent(one.confidence)}, ${horizon(one.horizon)}`],
  ],
  defaults: (one) => [
    [
      "Defaults a year",
      one.intensity,
      (rate) => fixed(rate, 1),
      `average ${fixed(one.mean_rate, 1)}`,
    ],
  ],
  correlation: (one) => [["Correlation ρ", one.rho, fixed, one.key]],
  curve: (one) => {
    const tenor = "10Y" in one.par ? "10Y" : Object.keys(one.par).at(-1);
    const label = `${tenor} ${quoteName(one)}`;
    return tenor ? [[label, one.par[tenor], (quote) => percent(quote, 2), one.key]] : [];
  },
};

/** A figure that is missing, or is from before `since`, says so in place of its detail. */
function headline(one, since) {
  return HEADLINES[one.kind](one).map(([label, value, format, detail]) => {
    const unsettled = (value === null || one.status === "warming_up") && words(one.status);
    const old = one.as_of < since && `as of ${one.as_of}`;
    const link = href(one.kind === "curve" ? "rates" : one.kind);
    return figure(label, format(value), unsettled || old || detail, { link, tone: old && "muted" });
  });
}

async function summarise(page, strip) {
  const { source } = page;
  const { date, ready } = await source.status();
  const advice =
    "This page fills by itself as events arrive. Send ratings, rates and bonds from files:";
  if (!date && ready === false) return page.emptyIf(true, "The service is starting", STARTING);
  if (
    page.emptyIf(
      !date,
      "The book is empty",
      advice,
      "creditstream send ratings.csv curve.csv bonds.csv",
    )
  )
    return true;
  const since = addDays(date, -RECENT_DAYS);
  async function first(kind) {
    const { items } = await source.list(kind, kind === "portfolio" ? {} : { limit: 1 });
    return items.length > 0 && headline(chosenOf(items, page.portfolio), since);
  }
  const scope = page.portfolio && { held: true, portfolio: page.portfolio };
  const total = async (kind, params) =>
    (await source.list(kind, { ...params, ...scope, limit: 1 })).total;
  const [migrations, issuers, flagged, critical, warnings, ...headlines] = await Promise.all([
    source.list("migration", { key: "all" }),
    total("issuer"),
    total("issuer", { flagged: true }),
    total("alert", { since, severity: "critical" }),
    total("alert", { since, severity: "warning" }),
    ...Object.keys(HEADLINES).map(first),
  ]);
  patch(
    strip,
    figure(
      `Critical alerts, ${RECENT_DAYS} days`,
      count(critical),
      `and ${counted(warnings, "warning")}`,
      {
        tone: critical > 0 && "critical",
        link: href("alerts", { "alert.severity": "critical" }),
      },
    ),
    figure("Flagged issuers", count(flagged), `of ${count(issuers)}`, {
      tone: flagged > 0 && "warning",
      link: href("overview", { "issuer.flag": "Flagged" }),
    }),
    migrations.items[0]?.status === "survivors" &&
      figure("Rating history", "Survivors", "PDs rest on the prior", {
        tone: "warning",
        link: href("migration"),
      }),
    headlines,
  );
}

export const overview = {
  name: "overview",
  title: "Watchlist",
  kinds: ["issuer"],
  build(page) {
    const strip = h("dl.figures", figure("\u00a0", "\u00a0"));
    page.onChange(
      ["issuer", "alert", "migration", ...Object.keys(HEADLINES)],
      () => summarise(page, strip),
      REST_MS,
    );
    return [strip, watchlist(page, { width: 9 }), alertFeed(page, { width: 3, look: "stacked" })];
  },
};
