// One issuer.

import { impliedChart, pdChart, qualityChart } from "../charts/issuer.js";
import { chart } from "../charts/plot.js";
import { impliedBand, likeliest, worst } from "../data/credit.js";
import { exposureOf, isUnconverted } from "../data/holdings.js";
import { h, patch } from "../ui/dom.js";
import { addDays, amount, chance, fixed, percent, words } from "../ui/format.js";
import { slowly } from "../ui/subject.js";
import { plainTable } from "../ui/table.js";
import { choice, figure, heading, href, notice, panel, tag } from "../ui/widgets.js";
import { alertFeed, ruleName } from "./alerts.js";
import { bondList } from "./bonds.js";
import { marketPanels } from "./issuer-markets.js";
import { listsOf } from "./lists.js";
import { nameMatches } from "./matches.js";
import { ratingLadder } from "./rating-ladder.js";
import { marketSignals } from "./signals.js";
import { toneOf } from "./watchlist.js";

const ALIASES_SHOWN = 3;
const VIEWS = { quality: "With hindsight", filtered: "From earlier ratings" };
// The service replays the whole book for it, so it is drawn only when chosen.
const LIVE_VIEWS = { ...VIEWS, implied: "Implied rating" };
const [IMPLIED_DAYS, IMPLIED_POINTS] = [3 * 365, 37];
const PD_DRIVERS = {
  implied_rating: "Its implied rating",
  outlook: "Watches and outlooks",
  grade_spreads: "Spreads by grade",
  defaults: "The default climate",
};

function exposure(one, portfolio) {
  if (isUnconverted(one, portfolio))
    return figure("Exposure", "No FX", "held, with no exchange rate", { tone: "warning" });
  const held = exposureOf(one, portfolio);
  const where = portfolio || Object.keys(one.exposures ?? {}).join(", ");
  const detail = one.exposure_at_face
    ? `${amount(one.exposure_at_face, 3)} unvalued, at face`
    : `in ${where}`;
  return figure("Exposure", amount(held), held !== null && detail, {
    tone: one.exposure_at_face ? "warning" : null,
  });
}

function figures(one, portfolio) {
  const [implied, regime] = [one.implied, likeliest(one.regimes)];
  const error = implied?.se > 0 && `90%: ${impliedBand(implied)}`;
  const risk = (label, chances, rule) =>
    figure(label, percent(worst(chances)), Object.keys(chances).length > 1 && likeliest(chances), {
      tone: toneOf(one, rule),
    });
  const pd = (label, years, tone) =>
    figure(label, chance(one.pd_now?.[years]), `${chance(one.pd[years])} through the cycle`, {
      tone,
    });
  return [
    exposure(one, portfolio),
    risk("Downgrade in 12 months", one.downgrade, "downgrade_risk"),
    risk("Fallen angel in 12 months", one.fallen_angel, "fallen_angel_risk"),
    figure("Implied rating", implied?.rating ?? "–", error),
    regime && figure("Momentum", words(regime), `${percent(one.regimes[regime], 0)} likely`),
    pd("PD now, 1 year", 1, toneOf(one, "pd_jump")),
    pd("PD now, 5 years", 5),
  ];
}

function identity({ name, sector, country, parent, aliases = [] }) {
  const more = aliases.length > ALIASES_SHOWN ? ` and ${aliases.length - ALIASES_SHOWN} more` : "";
  const others = aliases.length && `also ${aliases.slice(0, ALIASES_SHOWN).join("; ")}${more}`;
  return [name, sector, country, parent && `part of ${parent}`, others];
}

function why(one) {
  if (!one.reasons.length)
    return notice(one.note ?? "Nothing puts its risk of a downgrade above the usual.");
  return h(
    "ul.reasons",
    one.reasons.map((reason) => h("li", reason)),
  );
}

function pdDrivers({ pd_drivers: drivers }) {
  const rows = Object.entries(PD_DRIVERS)
    .filter(([name]) => Number.isFinite(drivers?.[name]))
    .map(([name, label]) => [
      [label, drivers.stale.includes(name) && [" ", tag("Stale", "warning")]],
      h("data", { value: drivers[name] }, `× ${fixed(drivers[name])}`),
    ]);
  return [
    rows.length > 0 && plainTable(["What moves PD now", "Odds in a year"], rows),
    drivers?.note && h("p.remark.warning", drivers.note),
  ];
}

function agencyRatings(one) {
  const rows = Object.entries(one.ratings).map(([agency, rating]) => [
    agency,
    one.old_ratings?.includes(agency)
      ? [
          rating,
          " ",
          tag("Old", "warning", "Fresher evidence contradicts it, so it counts for little"),
        ]
      : rating,
    ...[percent(one.downgrade[agency]), percent(one.fallen_angel[agency])],
  ]);
  return rows.length
    ? plainTable(["Agency", "Rating", "Downgrade", "Fallen angel"], rows)
    : h("p.remark.muted", "No agency rates it.");
}

function qualityPanel(page) {
  const plot = chart(page, "Agency ratings over the probability of each grade");
  const view = choice(page, "view", "Evidence", page.source.live ? LIVE_VIEWS : VIEWS, () => {
    plot.say(view.value === "implied" ? "Replaying the book, which can take minutes…" : "Loading…");
    (view.value === "implied" ? showImplied : showQuality)();
  });
  const showImplied = slowly(page, async ({ key, as_of: date }) => {
    if (view.value !== "implied") return;
    const span = { from: addDays(date, -IMPLIED_DAYS), points: IMPLIED_POINTS };
    const { items, stale, problem } = await page.source
      .history("issuer", key, ["implied", "ratings"], span)
      .catch((error) =>
        error.status === 422 ? { problem: error.message } : Promise.reject(error),
      );
    if (view.value !== "implied") return;
    if (items?.some((past) => past.implied)) plot.draw(() => impliedChart(items));
    else plot.say(problem ?? "It has had no implied rating in the last three years.");
    return stale;
  });
  const showQuality = slowly(page, async (one) => {
    if (view.value === "implied") return;
    const [migration] = (await page.source.list("migration", { key: "all" })).items;
    if (!migration || !Object.keys(one.ratings).length)
      return plot.say("It has no ratings to draw.");
    const floors = migration.parameters?.scale ?? {};
    const history = await page.source.quality(one.key);
    if (!history) return plot.say("A report keeps this history only for the issuers most at risk.");
    const chosen = view.value;
    if (chosen !== "implied") plot.draw(() => qualityChart(history, chosen, floors));
  });
  return {
    show: (one) => [showQuality, showImplied].forEach((show) => show(one)),
    element: panel("Agency ratings through time", { width: 8, controls: view }, plot.element),
  };
}

export const issuer = {
  name: "issuer",
  title: "Issuer",
  within: "overview",
  kinds: ["issuer"],
  build(page) {
    const key = page.params.key || "?";
    const [head, strip] = [h("div.heading"), h("dl.figures")];
    const [flags, reasons, ratings] = [h("span"), h("div.scroll"), h("div.beneath")];
    const [signals, ladder, drivers] = [h("div.scroll"), h("div.middle"), h("div.beneath")];
    const [markets, lists] = [marketPanels(page, key), listsOf(page, key)];
    const whatIf =
      page.source.live &&
      h("a.button", { href: href("what-if", { issuer: key }) }, "What if it is cut?");
    const [quality, pd] = [qualityPanel(page), chart(page, "Probability of default by horizon")];
    page.onChange(["issuer"], async () => {
      const [one] = (await page.source.list("issuer", { key })).items;
      if (
        page.emptyIf(
          !one,
          `No issuer is named ${key}`,
          "An issuer appears with its first rating, default or market data.",
        )
      )
        return;
      patch(head, heading(one.key, one, ...identity(one)));
      patch(strip, figures(one, page.portfolio));
      patch(
        flags,
        one.flags.length
          ? one.flags.map((rule) => tag(ruleName(rule), "warning"))
          : "no flag stands",
      );
      patch(reasons, why(one));
      patch(ratings, agencyRatings(one));
      patch(signals, marketSignals(one));
      patch(ladder, ratingLadder(one));
      patch(drivers, pdDrivers(one));
      for (const part of [quality, markets, lists]) part.show(one);
      if (one.pd[1] === null || one.status === "defaulted") pd.say(one.note);
      else pd.draw(() => pdChart(one));
    });
    return [
      h("div.title", head, h("div.chips", lists.element, whatIf)),
      strip,
      ...nameMatches(page, key),
      panel(
        "Implied rating against the agencies",
        { width: 4, about: "with its 90% band" },
        ladder,
        ratings,
      ),
      panel("What drives the forecast", { width: 4, about: flags }, reasons),
      panel("Chance of default", { width: 4, look: "low" }, pd.element, drivers),
      ...markets.panels,
      bondList(page, { issuer: key, look: "short" }),
      quality.element,
      panel("Markets and accounts", { width: 4 }, signals),
      alertFeed(page, { only: { subject: key }, look: "short" }),
    ];
  },
};
