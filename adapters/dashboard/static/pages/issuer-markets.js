// The panels of an issuer's shares, spreads and spread curve.

import { isOnCurve, shareChart, spreadChart, spreadCurveChart } from "../charts/markets.js";
import { chart } from "../charts/plot.js";
import { slowly } from "../ui/subject.js";
import { choice, panel } from "../ui/widgets.js";

const SPANS = { recent: "Three years", all: "All history" };
const EARLIEST = "1903-01-01";
const MOST = 1000;

export function marketPanels(page, key) {
  const shares = chart(page, "The share price through time");
  const spreads = chart(page, "Spreads through time");
  const curve = chart(page, "Its bonds on its spread curve");
  const span = choice(page, "span", "Span", SPANS, () => showSeries());
  span.hidden = !page.source.live;

  const showSeries = slowly(page, async ({ signals }) => {
    const [all, { items: cuts }] = await Promise.all([
      page.source.markets(key, span.value === "all" ? EARLIEST : ""),
      page.source.list("alert", { subject: key, rule: "downgrade" }),
    ]);
    const { share: [share] = [], spread } = Object.groupBy(all ?? [], (one) =>
      one.of === "share" ? "share" : "spread",
    );
    function absent(what, last) {
      if (!last) return `No ${what} have arrived for it.`;
      return all
        ? `Its ${what} stop on ${last}.`
        : "A report keeps these only for the issuers held or most at risk.";
    }
    if (share) shares.draw(() => shareChart(share, cuts));
    else shares.say(absent("share prices", signals?.share_date));
    if (spread) spreads.draw(() => spreadChart(spread, cuts));
    else spreads.say(absent("spreads", signals?.spread_date));
  });

  let latest;
  const curveJob = page.onChange(["bond"], async () => {
    if (!latest) return;
    const bonds = (await page.source.list("bond", { issuer: key, limit: MOST })).items.filter(
      isOnCurve,
    );
    if (bonds.length || Object.keys(latest.spreads).length)
      curve.draw(() => spreadCurveChart(latest.spreads, bonds));
    else curve.say("It has no spread curve, and no bond with a value.");
  });

  function show(issuer) {
    const isFirst = !latest;
    latest = issuer;
    showSeries(issuer);
    if (isFirst) curveJob.now();
    else curveJob.soon();
  }
  const panels = [
    panel("Shares", { width: 4, controls: span }, shares.element),
    panel("Spreads", { width: 4 }, spreads.element),
    panel("Bonds on its spread curve", { width: 4 }, curve.element),
  ];
  return { show, panels };
}
