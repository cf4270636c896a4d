// The report of a walk-forward test.

import { calibrationChart, captureChart } from "../charts/backtest.js";
import { chart } from "../charts/plot.js";
import { h, patch } from "../ui/dom.js";
import { count, counted, fixed, percent, words } from "../ui/format.js";
import { plainTable } from "../ui/table.js";
import { heading, notice, panel } from "../ui/widgets.js";
import { ruleName } from "./alerts.js";
import { pdScores } from "./backtest-pds.js";

const SCORES = {
  Forecasts: (one) => count(one.rows),
  Happened: (one) => percent(one.events / one.rows),
  "Mean forecast": (one) => percent(one.mean_forecast),
  AUC: (one) => fixed(one.auc, 3),
  "AUC, 90% interval": (one) => one.auc_interval?.map((end) => fixed(end, 3)).join(" to ") ?? "–",
  "Accuracy ratio": (one) => fixed(one.accuracy_ratio, 3),
  "Log-loss": (one) => fixed(one.log_loss, 4),
  "Brier score": (one) => fixed(one.brier, 4),
  "Lift in the top 5%": (one) => fixed(one.lift),
  "Calibration error": (one) => percent(one.calibration_error),
};
const RULES = {
  Alerts: (one) => count(one.alerts),
  "Per 100 issuer-years": (one) => fixed(one.per_100_issuer_years, 1),
  Precision: (one) => percent(one.precision, 0),
  "Base rate": (one) => percent(one.base_rate, 0),
  "Lead, days": (one) => count(one.lead_days),
  Recall: (one) => percent(one.recall, 0),
};

function outcome(page, title, names) {
  const [scores, calibration, capture] = [
    h("div.scroll"),
    chart(page, `${title}: calibration`),
    chart(page, `${title}: capture`),
  ];
  function show(result) {
    const models = names.map((name) => result[name]);
    if (models.includes(null)) {
      patch(scores, notice("No forecast has a known outcome."));
      return [calibration, capture].forEach((plot) => plot.say("There is nothing to score."));
    }
    const rows = Object.entries(SCORES).map(([label, read]) => [label, ...models.map(read)]);
    patch(scores, plainTable(["Figure", "creditstream", "Plain chain"], rows));
    calibration.draw(() => calibrationChart(models));
    capture.draw(() => captureChart(models));
  }
  const parts = [
    [title, scores],
    ["Calibration", calibration.element],
    ["Ranking", capture.element],
  ];
  return { show, panels: parts.map(([name, body]) => panel(name, { width: 4 }, body)) };
}

export const backtest = {
  name: "backtest",
  title: "Backtest",
  kinds: ["backtest"],
  build(page) {
    const [head, rules, signals] = [h("div.heading"), h("div.scroll"), h("div.scroll")];
    const outcomes = [
      outcome(page, "A lower rating in 12 months", ["model", "chain"]),
      outcome(page, "The same, with no cut in 24 months", [
        "no_recent_cut_model",
        "no_recent_cut_chain",
      ]),
      outcome(page, "Below investment grade in 12 months", [
        "fallen_angel_model",
        "fallen_angel_chain",
      ]),
      pdScores(page),
    ];
    page.onChange([], async () => {
      const [one] = (await page.source.list("backtest")).items;
      const rows = Object.entries(one.rules).map(([rule, own]) => [
        ruleName(rule),
        ...Object.values(RULES).map((read) => read(own)),
      ]);
      patch(
        head,
        heading(
          "Walk-forward test",
          one,
          `${counted(one.rows, "forecast")} of ${one.first_month} to ${one.last_month}`,
        ),
      );
      patch(rules, plainTable(["Rule", ...Object.keys(RULES)], rows));
      const contributions = Object.entries(one.contributions).map(([signal, own]) => [
        ...[words(signal), fixed(own.auc, 3), fixed(own.log_loss, 4)],
      ]);
      patch(signals, plainTable(["Signal", "AUC lost", "Log-loss added"], contributions));
      for (const { show } of outcomes) show(one);
    });
    return [
      head,
      ...outcomes.flatMap(({ panels }) => panels),
      panel("Signals", { width: 4, about: "with each left out" }, signals),
      panel("Alerts", { width: 8, about: "and what followed within 12 months" }, rules),
    ];
  },
};
