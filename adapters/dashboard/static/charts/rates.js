// A rate with its forecast fan, and the curve.

import { addDays, horizon, percent, quoteName, significant, words } from "../ui/format.js";
import { DATES, PERCENT, band, line } from "./marks.js";
import { lines, plain } from "./plot.js";

const YEARS_IN = { D: 1 / 365, W: 7 / 365, M: 1 / 12, Y: 1 };
const TICKS = new Set(["1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y", "50Y"]);

export const yearsIn = (tenor) => parseInt(tenor, 10) * YEARS_IN[tenor.at(-1)];

/** How to write the values of a series. */
export const formatOf = (isRate) => (value) => (isRate ? percent(value, 3) : significant(value, 5));

/** The names of a forecast's quantiles, from the lowest up. */
export const levelsOf = (forecast) =>
  Object.keys(forecast[0]?.quantiles ?? {}).sort((a, b) => a - b);

function fan({ forecast, value, as_of }, format) {
  const dates = [as_of, ...forecast.map((one) => addDays(as_of, Math.max(1, one.years * 365.25)))];
  const levels = levelsOf(forecast);
  const path = (level) => [value, ...forecast.map((one) => one.quantiles[level])];
  const bands = levels.slice(0, levels.length >> 1).map((low, at) => {
    const high = levels.at(-1 - at);
    const label = `${+(100 * low).toFixed(4)}–${+(100 * high).toFixed(4)}%`;
    return band(dates, path(low), path(high), { label, opacity: 0.1 + 0.07 * at });
  });
  const text = forecast.map((one) => lines(`In ${horizon(one.years)}`, `mean ${format(one.mean)}`));
  const means = [value, ...forecast.map((one) => one.mean)];
  return [line(dates, means, { label: "Forecast mean", dash: "dash", text: ["", ...text] }), bands];
}

/** `since` leaves out earlier observations. */
export function fanChart(result, { dates, values }, since, isRate) {
  const first = Math.max(
    0,
    dates.findIndex((date) => date >= since),
  );
  const shown = values.slice(first);
  const text = shown.map(formatOf(isRate));
  return {
    traces: [
      line(dates.slice(first), shown, { label: "Observed", tint: "ink", width: 1.2, text }),
      result.forecast.length > 0 && fan(result, formatOf(isRate)),
    ],
    x: DATES,
    y: isRate ? PERCENT : { exponentformat: "none" },
    revision: since ? "recent" : "all",
  };
}

/** Tenors lie on a square-root scale, which gives the short end room. */
export function curveChart(curve) {
  const { par, zero } = curve;
  const name = quoteName(curve);
  const tenors = Object.keys(par);
  const place = (tenor) => Math.sqrt(yearsIn(tenor));
  const ticks = tenors.length > TICKS.size ? tenors.filter((tenor) => TICKS.has(tenor)) : tenors;
  const x = tenors.map(place);
  const text = tenors.map((tenor) =>
    lines(`zero ${percent(zero[tenor], 3)}`, `${name} ${percent(par[tenor], 3)}`),
  );
  return {
    traces: [
      line(
        x,
        tenors.map((tenor) => zero[tenor]),
        { label: "Zero rate", dots: true, text },
      ),
      line(x, Object.values(par), { label: words(name), tint: "ink", dash: "dot", width: 1.2 }),
    ],
    x: { tickvals: ticks.map(place), ticktext: ticks.map(plain) },
    y: PERCENT,
  };
}
