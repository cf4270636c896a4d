// The first screen: what needs attention.

import { h, patch } from "../ui/dom.js";
import { addDays, amount, count, counted, fixed, percent, words } from "../ui/format.js";
import { figure, href } from "../ui/widgets.js";
import { alertFeed } from "./alerts.js";
import { watchlist } from "./watchlist.js";

const RECENT_DAYS = 30;
const REST_MS = 1500;
const STARTING = "On a first run it compiles its models, which takes about a minute.";

const unlessWarming = (result, value, detail) => (value === null ? words(result.status) : detail);

const HEADLINES = {
  portfolio: (one) => [
    figure("Portfolio value", amount(one.value), unlessWarming(one, one.value, counted(one.bonds, "bond")), {
      link: href("portfolio"),
    }),
    figure("Credit VaR", amount(one.credit_var), unlessWarming(one, one.credit_var, `${percent(one.confidence)}, one year`), {
      link: href("portfolio"),
    }),
  ],
  defaults: (one) =>
    figure("Defaults a year", fixed(one.intensity, 1), unlessWarming(one, one.intensity, `average ${fixed(one.mean_rate, 1)}`), {
      link: href("defaults"),
    }),
  correlation: (one) =>
    figure("Correlation ρ", fixed(one.rho), unlessWarming(one, one.rho, one.key), { link: href("correlation") }),
  curve: (one) => {
    const tenor = "10Y" in one.par ? "10Y" : Object.keys(one.par).at(-1);
    return tenor && figure(`${tenor} par yield`, percent(one.par[tenor], 2), one.key, { link: href("rates") });
  },
};

async function summarise(page, strip) {
  const { source } = page;
  const { date, ready } = await source.status();
  const advice = "This page fills by itself as events arrive. Send ratings, rates and bonds from files:";
  if (!date && ready === false) return page.emptyIf(true, "The service is starting", STARTING);
  if (page.emptyIf(!date, "The book is empty", advice, "creditstream send ratings.csv curve.csv bonds.csv")) return true;
  const total = async (kind, params) => (await source.list(kind, { ...params, limit: 1 })).total;
  const since = addDays(date, -RECENT_DAYS);
  const headline = async ([kind, draw]) => (await source.list(kind, { limit: 1 })).items.map(draw);
  const [issuers, flagged, critical, warnings, ...headlines] = await Promise.all([
    total("issuer"),
    total("issuer", { flagged: true }),
    total("alert", { since, severity: "critical" }),
    total("alert", { since, severity: "warning" }),
    ...Object.entries(HEADLINES).map(headline),
  ]);
  patch(
    strip,
    figure(`Critical alerts, ${RECENT_DAYS} days`, count(critical), `and ${counted(warnings, "warning")}`, {
      tone: critical > 0 && "critical",
      link: href("overview", { "alert.severity": "critical" }),
    }),
    figure("Flagged issuers", count(flagged), `of ${count(issuers)}`, {
      tone: flagged > 0 && "warning",
      link: href("overview", { "issuer.flag": "Flagged" }),
    }),
    headlines,
  );
}

export const overview = {
  name: "overview",
  title: "Overview",
  kinds: ["issuer", "alert"],
  build(page) {
    const strip = h("dl.figures", figure("\u00a0", "\u00a0"));
    page.watch(["issuer", "alert", ...Object.keys(HEADLINES)], () => summarise(page, strip), REST_MS);
    return [strip, watchlist(page, { width: 8 }), alertFeed(page, { width: 4, look: "stacked" })];
  },
};
