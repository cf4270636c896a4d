// The default intensity, the forecast of defaults, and the portfolio's losses.

import { amount, fixed, horizon, percent } from "../ui/format.js";
import { DATES, PERCENT, bars, layer, rules } from "./marks.js";
import { lines } from "./plot.js";

export const SOURCES = {
  base: { label: "Base and covariates", tint: "model" },
  contagion: { label: "Contagion", tint: "third" },
  frailty: { label: "Frailty", tint: "second" },
};

export function intensityChart({ path, sources }) {
  const used = Object.keys(SOURCES).filter((name) => name === "base" || sources.includes(name));
  const text = path.dates.map((_, at) =>
    lines(
      `${fixed(
        used.reduce((sum, name) => sum + path[name][at], 0),
        1,
      )} a year`,
      used.map((name) => `${SOURCES[name].label}: ${fixed(path[name][at], 1)}`),
    ),
  );
  return {
    traces: used.map((name) =>
      layer(path.dates, path[name], { ...SOURCES[name], text: name === used.at(-1) && text }),
    ),
    x: DATES,
    y: { title: "Defaults a year", rangemode: "tozero" },
  };
}

export function defaultCountChart({ probabilities, bin_width: width, mean, quantiles }) {
  const text = probabilities.map((p, at) => {
    const more =
      at === probabilities.length - 1 ? " or more" : width > 1 ? ` to ${(at + 1) * width - 1}` : "";
    return lines(`${at * width}${more}: ${percent(p)}`);
  });
  return {
    traces: [
      bars(
        probabilities.map((_, at) => at * width + (width - 1) / 2),
        probabilities,
        { text },
      ),
    ],
    x: { title: "Defaults" },
    y: PERCENT,
    layout: {
      bargap: 0.1,
      ...rules([
        [mean, "Mean"],
        [quantiles["0.95"], "95%"],
      ]),
    },
  };
}

export function lossChart(portfolio, logarithmic) {
  const { edges, probability } = portfolio.distribution;
  const span = (at) => {
    if (at === probability.length - 1) return `${amount(edges[at])} or more`;
    return `${at ? amount(edges[at]) : "up"} to ${amount(edges[at + 1])}`;
  };
  const part = (inTail, style) => {
    const bins = [...probability.keys()].filter(
      (at) => edges[at] >= portfolio.credit_var === inTail,
    );
    return bars(
      bins.map((at) => (edges[at] + edges[at + 1]) / 2),
      bins.map((at) => probability[at]),
      {
        ...style,
        width: bins.map((at) => 0.9 * (edges[at + 1] - edges[at])),
        text: bins.map((at) => lines(span(at), percent(probability[at], 3))),
      },
    );
  };
  const marks = [
    [portfolio.expected_loss, "Expected loss"],
    [portfolio.credit_var, "VaR"],
    [portfolio.expected_shortfall, "Shortfall"],
  ];
  return {
    traces: [
      part(false, { label: "Chance of each loss" }),
      part(true, { label: "Beyond the VaR", tint: "critical", opacity: 0.55 }),
    ],
    x: { title: `Loss over ${horizon(portfolio.horizon)}` },
    y: logarithmic ? { type: "log", dtick: 1, tickformat: ".4~%" } : PERCENT,
    layout: { barmode: "overlay", ...rules(marks) },
  };
}
