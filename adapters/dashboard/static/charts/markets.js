// An issuer's shares and spreads through time, and its bonds on its spread curve.

import { amount, basisPoints, quoted } from "../ui/format.js";
import { colour } from "../ui/theme.js";
import { DATES, line } from "./marks.js";
import { lines } from "./plot.js";
import { yearsIn } from "./rates.js";

const SPREADS = {
  cds: { label: "CDS", tint: "ink" },
  bond: { label: "Bond spread", tint: "second" },
  derived: { label: "From its bonds' prices", tint: "model" },
};
const BASIS_POINTS = { ticksuffix: " bp", tickformat: ",~f" };
const FEW = 12;
const inBasisPoints = (spreads) => spreads.map((spread) => 1e4 * spread);

/** Downgrades, as marks along the top, where they fall within the series' dates. */
function cuts(alerts, { dates }) {
  const shown = alerts.filter((one) => one.as_of >= dates[0]);
  const color = colour("critical");
  return (
    shown.length > 0 && {
      ...{ type: "scatter", mode: "markers", yaxis: "y2", hoverinfo: "text" },
      x: shown.map((one) => one.as_of),
      y: shown.map(() => 0.97),
      hovertext: shown.map((one) => lines(`${one.agency}: ${one.previous} to ${one.rating}`)),
      marker: { color, symbol: "triangle-down", size: 8 },
      key: { label: "Downgrade", tint: color, shape: "down" },
    }
  );
}
const TOP = { yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true } };

export function shareChart(series, downgrades) {
  const { dates, values } = series;
  const style = {
    label: "Share price",
    tint: "ink",
    width: 1.3,
    dots: dates.length < FEW,
    text: values.map(quoted),
  };
  return { traces: [line(dates, values, style), cuts(downgrades, series)], x: DATES, layout: TOP };
}

/** Of each instrument it draws the five-year spread, or else the tenor most often quoted. */
export function spreadChart(all, downgrades) {
  const rank = (one) => (one.tenor === "5Y" ? Number.MAX_VALUE : one.dates.length);
  const chosen = Object.keys(SPREADS).flatMap((of) =>
    all
      .filter((one) => one.of === of)
      .sort((a, b) => rank(b) - rank(a))
      .slice(0, 1),
  );
  const traces = chosen.map(({ of, tenor, dates, values }) =>
    line(dates, inBasisPoints(values), {
      ...{ ...SPREADS[of], width: 1.3, dots: dates.length < FEW },
      label: [SPREADS[of].label, tenor].filter(Boolean).join(" "),
      text: values.map((value) => `${basisPoints(value)} bp`),
    }),
  );
  return { traces: [traces, cuts(downgrades, chosen[0])], x: DATES, y: BASIS_POINTS, layout: TOP };
}

const spreadOf = (bond) => bond.oas ?? bond.spread;
export const isOnCurve = (bond) => bond.maturity && Number.isFinite(spreadOf(bond));

export function spreadCurveChart(spreads, bonds) {
  const years = (bond) => (Date.parse(bond.maturity) - Date.parse(bond.as_of)) / 864e5 / 365.25;
  const points = (isQuoted, label) => {
    const some = bonds.filter((bond) => (bond.basis === "quote") === isQuoted);
    const color = colour("ink", 0.8);
    const about = (bond) =>
      lines(
        bond.key,
        `${basisPoints(spreadOf(bond))} bp`,
        bond.holding && `${amount(bond.holding, 3)} held`,
      );
    return (
      some.length > 0 && {
        ...{ type: "scatter", mode: "markers", hoverinfo: "text", hovertext: some.map(about) },
        x: some.map(years),
        y: inBasisPoints(some.map(spreadOf)),
        marker: {
          color,
          symbol: isQuoted ? "circle" : "circle-open",
          size: some.map((bond) => (bond.holding ? 9 : 6)),
          line: { width: isQuoted ? 0 : 1.5 },
        },
        key: { label, tint: color, shape: isQuoted ? "disc" : "ring" },
      }
    );
  };
  const tenors = Object.keys(spreads).sort((a, b) => yearsIn(a) - yearsIn(b));
  const curve = line(tenors.map(yearsIn), inBasisPoints(tenors.map((tenor) => spreads[tenor])), {
    label: "Senior, near par",
    text: tenors.map((tenor) => `${tenor}: ${basisPoints(spreads[tenor])} bp`),
  });
  return {
    traces: [tenors.length > 0 && curve, points(true, "Quoted"), points(false, "Modelled")],
    x: { title: "Years to maturity", range: [0, 1.08 * Math.max(10, ...bonds.map(years))] },
    y: { ...BASIS_POINTS, rangemode: "tozero" },
    layout: { hovermode: "closest" },
  };
}
