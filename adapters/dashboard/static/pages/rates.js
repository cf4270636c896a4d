// Rate and FX series with their forecasts, and the curve.

import { estimateChart } from "../charts/estimates.js";
import { chart } from "../charts/plot.js";
import { curveChart, fanChart, formatOf, levelsOf } from "../charts/rates.js";
import { isInterestRate } from "../data/units.js";
import { h, patch } from "../ui/dom.js";
import {
  addDays,
  count,
  counted,
  fixed,
  horizon,
  percent,
  quoteName,
  significant,
  withError,
  words,
} from "../ui/format.js";
import { slowly, subject } from "../ui/subject.js";
import { plainTable } from "../ui/table.js";
import { choice, figure, heading, notice, panel } from "../ui/widgets.js";

const RECENT_DAYS = 3 * 365;
const MODELS = { cir: "CIR", "log-cir": "log-CIR", vasicek: "Vasicek" };
const isRate = (one) => isInterestRate(one.key, one.value);
const shown = (one, value) => formatOf(isRate(one))(value);
const SERIES = [
  { label: "Last", cell: (one) => shown(one, one.value) },
  { label: "Long-run level", minor: true, cell: (one) => shown(one, one.level) },
  { label: "Speed κ", cell: (one) => fixed(one.kappa, 3) },
  { label: "Volatility σ", cell: (one) => significant(one.sigma) },
  { label: "Observations", minor: true, cell: (one) => count(one.n) },
];

function figures(one) {
  const feller = { true: "Holds", false: "Fails" }[one.feller];
  return [
    figure(
      "Last value",
      shown(one, one.value),
      one.shift ? `shifted by ${shown(one, one.shift)} to fit` : null,
    ),
    figure(
      "Long-run level",
      shown(one, one.level),
      Number.isFinite(one.se.level) && `± ${shown(one, one.se.level)} standard error`,
    ),
    figure("Speed κ", significant(one.kappa), withError(one.se.kappa)),
    figure("Volatility σ", significant(one.sigma), withError(one.se.sigma)),
    figure("Half-life", horizon(one.half_life)),
    feller && figure("Feller condition", feller, "2κθ ≥ σ²"),
  ];
}

function forecastTable(result) {
  const { forecast, note } = result;
  if (!forecast.length) return notice(note ?? "There is no forecast.");
  const levels = levelsOf(forecast);
  const inner = levels.length > 4 ? [levels[1], levels.at(-2)] : levels;
  const rows = forecast.map((one) => [
    horizon(one.years),
    ...[one.mean, ...inner.map((level) => one.quantiles[level])].map((value) =>
      shown(result, value),
    ),
  ]);
  return plainTable(["In", "Mean", ...inner.map((level) => `${+(100 * level).toFixed(4)}%`)], rows);
}

function seriesSection(page, onPresence) {
  const [head, strip, forecast] = [h("div.heading"), h("dl.figures"), h("div.scroll")];
  const fan = chart(page, "The series and its forecast fan", { tall: true });
  const sigma = chart(page, "Volatility through time");
  const span = choice(page, "span", "Span", { recent: "Three years", all: "All history" }, () =>
    showFan(),
  );
  const sigmaPanel = panel("Volatility through time", {}, sigma.element);
  const showFan = slowly(page, async (one) => {
    const since = span.value === "recent" ? addDays(one.as_of, -RECENT_DAYS) : "";
    const series = await page.source.series(one.key, since);
    fan.draw(() => fanChart(one, series, since, isRate(one)));
  });
  const showSigma = slowly(page, async (one) => {
    const { items, stale } = await page.source.history("rate", one.key, ["sigma", "se"]);
    sigmaPanel.hidden = !items.some((past) => past.sigma !== null);
    sigma.draw(() => estimateChart(items, "sigma", "σ"));
    return stale;
  });
  const parts = [
    head,
    strip,
    panel("Observed and forecast", { width: 8, controls: span }, fan.element),
    panel("Forecast", { width: 4 }, forecast),
  ];
  const others = subject(page, { kind: "rate", title: "Series", columns: SERIES }, (one) => {
    onPresence(Boolean(one));
    for (const part of parts) part.hidden = !one;
    if (!one) return (sigmaPanel.hidden = true);
    patch(
      head,
      heading(
        one.key,
        one,
        `${MODELS[one.model] ?? one.model} on ${counted(one.n, "observation")}`,
        one.since && `from ${one.since}`,
      ),
    );
    patch(strip, figures(one));
    patch(forecast, forecastTable(one));
    showFan(one);
    showSigma(one);
  });
  return [others, ...parts, sigmaPanel];
}

function curveSection(page, onPresence) {
  const [head, points, plot] = [
    h("div.heading"),
    h("div.scroll"),
    chart(page, "Zero rates and quotes by tenor"),
  ];
  const parts = [
    head,
    panel("Curve", { width: 8 }, plot.element),
    panel("By tenor", { width: 4 }, points),
  ];
  const columns = [{ label: "Tenors", cell: (one) => Object.keys(one.par).length }];
  const others = subject(
    page,
    { kind: "curve", title: "Curves", columns, param: "curve" },
    (one) => {
      onPresence(Boolean(one));
      for (const part of parts) part.hidden = !one;
      if (!one) return;
      const row = (tenor) => [
        tenor,
        percent(one.par[tenor], 3),
        percent(one.zero[tenor], 3),
        fixed(one.discount[tenor], 5),
      ];
      patch(head, heading(`${one.key} curve`, one));
      const labels = ["Tenor", words(quoteName(one)), "Zero", "Discount"];
      patch(points, plainTable(labels, Object.keys(one.par).map(row)));
      plot.draw(() => curveChart(one));
    },
  );
  return [others, ...parts];
}

export const rates = {
  name: "rates",
  title: "Rates",
  kinds: ["rate", "curve"],
  build(page) {
    const advice =
      "A rate or FX series gets a model and a forecast, and rates with tenors make a curve.";
    const presence = page.sections(
      2,
      "No rates yet",
      advice,
      "creditstream send SOFR.csv curve.csv",
    );
    return [...seriesSection(page, presence[0]), ...curveSection(page, presence[1])];
  },
};
