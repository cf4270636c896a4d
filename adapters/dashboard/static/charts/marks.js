// The marks that charts are made of. `label` puts one in the legend, and `text` is on hover.

import { colour } from "../ui/theme.js";

export const DATES = { type: "date", hoverformat: "%Y-%m-%d" };
export const PERCENT = { tickformat: ".2~%" };

const hover = (text) => (text ? { hovertext: text, hoverinfo: "text" } : { hoverinfo: "skip" });
const keyOf = (label, tint, shape) => label && { label, tint, shape };

export function line(
  x,
  y,
  { label, text, tint = "model", dash, width = 1.6, shape, dots, sizes = 5 } = {},
) {
  const color = colour(tint);
  return {
    type: "scatter",
    mode: dots || x.length === 1 ? "lines+markers" : "lines",
    x,
    y,
    line: { color, width, dash, shape },
    marker: { color, size: sizes, opacity: 1, line: { width: 0 } },
    key: keyOf(label, color, dash),
    ...hover(text),
  };
}

/** The area between two lines, broken wherever either is unknown. */
export function band(x, lower, upper, { label, tint = "model", opacity = 0.16 } = {}) {
  const runs = [[]];
  x.forEach((_, at) =>
    Number.isFinite(lower[at]) && Number.isFinite(upper[at]) ? runs.at(-1).push(at) : runs.push([]),
  );
  const outline = (top, bottom) =>
    runs
      .filter((run) => run.length)
      .flatMap((run) => [
        ...run.map((at) => top[at]),
        ...run.map((at) => bottom[at]).reverse(),
        null,
      ]);
  const fillcolor = colour(tint, opacity);
  const shape = { x: outline(x, x), y: outline(upper, lower) };
  return {
    type: "scatter",
    mode: "none",
    fill: "toself",
    fillcolor,
    ...shape,
    key: keyOf(label, fillcolor, "area"),
    ...hover(),
  };
}

/** One layer of a stack. */
export function layer(x, y, { label, text, tint = "model", opacity = 0.6 } = {}) {
  const fillcolor = colour(tint, opacity);
  return {
    type: "scatter",
    mode: "none",
    stackgroup: "all",
    x,
    y,
    fillcolor,
    key: keyOf(label, fillcolor, "area"),
    ...hover(text),
  };
}

export function bars(x, y, { label, text, tint = "model", opacity = 0.7, ...rest } = {}) {
  const color = colour(tint, opacity);
  return {
    type: "bar",
    x,
    y,
    marker: { color },
    key: keyOf(label, color, "area"),
    ...hover(text),
    ...rest,
  };
}

/** Upright lines at `[x, label]`, as part of a layout. Labels step down, so none overlap. */
export function rules(marks) {
  const known = marks.filter(([x]) => x !== null && x !== undefined);
  const line = { color: colour("ink", 0.7), width: 1, dash: "dot" };
  const font = { color: colour("ink") };
  return {
    shapes: known.map(([x]) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line })),
    annotations: known.map(([x, text], at) => ({
      ...{ x, text, font, yref: "paper", y: 1, yshift: -17 * at, yanchor: "top", xanchor: "right" },
      ...{ showarrow: false, bgcolor: colour("panel", 0.8), xshift: -2 },
    })),
  };
}
