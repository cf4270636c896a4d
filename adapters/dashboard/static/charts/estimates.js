// A parameter through time, with its error band.

import { significant } from "../ui/format.js";
import { DATES, band, line } from "./marks.js";
import { lines } from "./plot.js";

export const Z95 = 1.96;

export function estimateChart(history, name, symbol, { least = 0, most = Infinity } = {}) {
  const window = history[0]?.window ? `, in a book's ${history[0].window} window` : "";
  const dates = history.map((one) => one.as_of);
  const edge = (side) =>
    history.map(({ [name]: value, se }) =>
      Number.isFinite(se[name])
        ? Math.min(most, Math.max(least, value + side * Z95 * se[name]))
        : null,
    );
  const text = history.map((one) =>
    lines(`${symbol} ${significant(one[name])}`, `standard error ${significant(one.se[name], 2)}`),
  );
  return {
    traces: [
      line(
        dates,
        history.map((one) => one[name]),
        { label: `${symbol} on each date${window}`, text },
      ),
      band(dates, edge(-1), edge(1), { label: "95% band" }),
    ],
    x: DATES,
  };
}

/** EM's objective, by iteration. */
export function objectiveChart(objective) {
  const text = objective.map((value) => significant(value, 8));
  return {
    traces: [line([...objective.keys()], objective, { text })],
    x: { title: "Iteration" },
    y: { tickformat: ",~f" },
  };
}
