// An issuer's implied rating under its agency ratings, and its PD curve.

import { GRADES, Z90, impliedBand, notchOf, placeOf } from "../data/credit.js";
import { addDays, chance, percent } from "../ui/format.js";
import { colour } from "../ui/theme.js";
import { DATES, PERCENT, band, line } from "./marks.js";
import { lines, plain } from "./plot.js";

const PENS = [["ink"], ["second"], ["third"], ["ink", "dot"], ["second", "dot"], ["third", "dot"]];
const VISIBLE = 0.02;
const MARGIN = 2;

/** The grades that are worth the room, as an axis range with the best on top. */
function rangeOf(probabilities, posted, size) {
  const likely = probabilities.flatMap((law) =>
    (law ?? []).flatMap((p, at) => (p > VISIBLE ? [at] : [])),
  );
  const used = [...new Set([...likely, ...posted.flat()])].filter((at) => at !== null);
  if (!used.length) return [size - 0.5, -0.5];
  return [
    Math.min(size - 1, Math.max(...used) + MARGIN) + 0.5,
    Math.max(0, Math.min(...used) - MARGIN) - 0.5,
  ];
}

/** `view` is `quality`, with hindsight, or `filtered`. */
export function qualityChart(history, view, floors) {
  const { grades, dates, ratings, [view]: probabilities } = history;
  const step = dates.length > 1 ? (Date.parse(dates[1]) - Date.parse(dates[0])) / 864e5 : 30;
  const edges = [addDays(dates[0], -step), ...dates];
  const agencies = Object.keys(ratings);
  const posted = agencies.map((agency) =>
    ratings[agency].map((symbol) => placeOf(symbol, grades, floors)),
  );
  const agencyRatings = dates.map((_, at) =>
    agencies.map((name) => ratings[name][at] && `${name}: ${ratings[name][at]}`),
  );
  const heat = {
    type: "heatmap",
    x: edges,
    y: [...grades.keys()],
    z: grades.map((_, row) => probabilities.map((law) => law?.[row] ?? null)),
    hovertext: grades.map((grade, row) =>
      dates.map((date, at) =>
        lines(date, `Chance of ${grade}: ${percent(probabilities[at]?.[row])}`, agencyRatings[at]),
      ),
    ),
    hoverinfo: "text",
    zmin: 0,
    zmax: 1,
    showscale: false,
    colorscale: [
      [0, 0],
      [0.1, 0.14],
      [1, 0.62],
    ].map(([at, opacity]) => [at, colour("model", opacity)]),
    key: {
      label: "Probability of each grade, from ratings alone",
      tint: colour("model", 0.5),
      shape: "area",
    },
  };
  const steps = agencies.map((label, at) => {
    const [tint, dash] = PENS[at % PENS.length];
    // Agencies that agree are set a little apart, so that each stays visible.
    const apart = (0.5 * (at - (agencies.length - 1) / 2)) / Math.max(agencies.length, 3);
    const y = posted[at].flatMap((place) => Array(2).fill(place === null ? null : place + apart));
    return line(
      dates.flatMap((date, period) => [edges[period], date]),
      y,
      { label, tint, dash, width: 1.8 },
    );
  });
  const range = rangeOf(probabilities, posted, grades.length);
  return {
    traces: [heat, steps],
    x: DATES,
    y: { tickvals: [...grades.keys()], ticktext: grades.map(plain), range, showgrid: false },
    layout: { hovermode: "closest" },
  };
}

/** `past` are the issuer's results on earlier dates. */
export function impliedChart(past) {
  const dates = past.map((one) => one.as_of);
  const [best, middle, last] = [-1, 0, 1].map((side) =>
    past.map(({ implied }) => (implied ? implied.notch + side * Z90 * implied.se : null)),
  );
  const text = past.map(({ implied, ratings }) =>
    lines(
      implied && `Implied ${implied.rating}, 90%: ${impliedBand(implied)}`,
      Object.entries(ratings).map((pair) => pair.join(": ")),
    ),
  );
  const agencies = [...new Set(past.flatMap((one) => Object.keys(one.ratings)))];
  const posted = agencies.map((name) => past.map((one) => notchOf(one.ratings[name])));
  const steps = agencies.map((label, at) => {
    const [tint, dash] = PENS[at % PENS.length];
    return line(dates, posted[at], { label, tint, dash, shape: "hv" });
  });
  const range = rangeOf([], [best, last, ...posted], GRADES.length);
  return {
    traces: [
      band(dates, best, last, { label: "90% band" }),
      steps,
      line(dates, middle, { label: "Implied, as known on each date", dots: true, text }),
    ],
    x: DATES,
    y: { tickvals: [...GRADES.keys()], ticktext: GRADES, range },
  };
}

export function pdChart({ pd, pd_now: now = {} }) {
  const years = Object.keys(pd).map(Number);
  const curve = (values, style) =>
    line(
      years,
      years.map((year) => values[year]),
      {
        ...style,
        text: years.map((year) => lines(`${style.label} ${chance(values[year])}`)),
      },
    );
  return {
    traces: [
      Number.isFinite(now[1]) && curve(now, { label: "Now", dots: true }),
      curve(pd, { label: "Through the cycle", tint: "muted", dash: "dash" }),
    ],
    x: { tickvals: years, ticktext: years.map((year) => `${year}y`) },
    y: { ...PERCENT, rangemode: "tozero" },
  };
}
