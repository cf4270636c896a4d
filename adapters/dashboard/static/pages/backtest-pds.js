// How well one-year PDs ranked issuers, and whether they expected the defaults that came.

import { defaultsByYearChart } from "../charts/backtest.js";
import { chart } from "../charts/plot.js";
import { h, patch } from "../ui/dom.js";
import { count, fixed } from "../ui/format.js";
import { plainTable } from "../ui/table.js";
import { panel } from "../ui/widgets.js";

const REJECTS = 0.05;
const range = (ends, format) => ends?.map(format).join(" to ") ?? "–";
const test = ({ p_value: p }) => h("span", { class: p < REJECTS && "warning" }, fixed(p, 3));
const SCORES = {
  "Issuer-years": (one) => count(one.rows),
  Defaults: (one) => count(one.total.actual),
  Expected: (one) => fixed(one.total.expected, 1),
  "90% interval": (one) => range(one.total.interval, count),
  "Calibration test, p": (one) => test(one.total),
  AUC: (one) => fixed(one.auc, 3),
  "Correlation by year": (one) => fixed(one.yearly_correlation),
  "Log-loss": (one) => fixed(one.log_loss, 4),
};

const byGroup = (label, counts) =>
  plainTable(
    [label, "Rows", "Expected", "90% interval", "Actual", "p"],
    Object.entries(counts).map(([name, one]) => [
      ...[name, count(one.rows), fixed(one.expected, 1), range(one.interval, count)],
      ...[count(one.actual), test(one)],
    ]),
  );

export function pdScores(page) {
  const [scores, grades, years] = [0, 1, 2].map(() => h("div.scroll"));
  const plot = chart(page, "Expected and actual defaults by year");
  const panels = [
    panel("Default within a year", { width: 4 }, scores),
    panel("Defaults by year", { width: 8 }, plot.element),
    panel("PD now, by grade", { width: 6, look: "short" }, grades),
    panel("PD now, by year", { width: 6, look: "short" }, years),
  ];
  function show({ pd_now: now, pd }) {
    for (const one of panels) one.hidden = !(now && pd);
    if (!(now && pd)) return;
    const rows = Object.entries(SCORES).map(([label, read]) => [label, read(now), read(pd)]);
    patch(scores, plainTable(["Figure", "PD now", "Through the cycle"], rows));
    patch(grades, byGroup("Grade", now.by_grade));
    patch(years, byGroup("Year", now.by_year));
    plot.draw(() => defaultsByYearChart(now.by_year, pd.by_year));
  }
  return { show, panels };
}
