// A group's correlation and volatility.

import { estimateChart } from "../charts/estimates.js";
import { DATES, line } from "../charts/marks.js";
import { chart } from "../charts/plot.js";
import { h, patch } from "../ui/dom.js";
import { count, counted, fixed, significant, withError, words } from "../ui/format.js";
import { slowly, subject } from "../ui/subject.js";
import { plainTable } from "../ui/table.js";
import { figure, heading, notice, panel } from "../ui/widgets.js";

const PARAMETERS = { rho: "Correlation ρ", sigma: "Volatility σ", mu: "Drift μ", kappa: "Speed κ" };
const GROUPS = [
  { label: "Correlation ρ", cell: (one) => fixed(one.rho, 3) },
  { label: "Volatility σ", cell: (one) => significant(one.sigma) },
  { label: "Names", minor: true, cell: (one) => count(one.names) },
];

/** With fat tails the model's own errors are several times too small, so the larger stands. */
function withWiderErrors(one) {
  const wider = ([name, se]) => [name, one.robust_se[name] > se ? one.robust_se[name] : se];
  return { ...one, se: Object.fromEntries(Object.entries(one.se).map(wider)) };
}

function figures(one) {
  return [
    figure("Correlation ρ", fixed(one.rho, 3), withError(one.se.rho)),
    figure("Volatility σ", significant(one.sigma), withError(one.se.sigma)),
    figure("Latest common factor", fixed(one.factor_score), "standard deviations"),
    figure("Names", count(one.names), `${counted(one.left_out, "move")} left out`),
    figure("Periods", count(one.periods), `from ${one.start}`),
  ];
}

function estimates(one) {
  const rows = Object.entries(PARAMETERS)
    .filter(([name]) => one[name] !== null)
    .map(([name, label]) => [
      label,
      significant(one[name]),
      significant(one.se[name], 2),
      significant(one.robust_se[name], 2),
    ]);
  return rows.length
    ? plainTable(["Parameter", "Estimate", "Standard error", "Robust error"], rows)
    : notice(one.note);
}

function driftTests({ drift_tests: tests }) {
  const row = (test) => [
    `${words(test.alternative)} against ${test.null}`,
    fixed(test.statistic),
    significant(test.p_value, 2),
  ];
  return tests.length
    ? plainTable(["Drift", "Likelihood ratio", "p"], tests.map(row))
    : notice("There is no test of the drift.");
}

function factorChart(series) {
  const values = Object.values(series);
  return {
    traces: [
      line(Object.keys(series), values, { width: 1, text: values.map((one) => significant(one)) }),
    ],
    x: DATES,
  };
}

export const correlation = {
  name: "correlation",
  title: "Correlation",
  kinds: ["correlation"],
  build(page) {
    const [head, strip, fitted, tests] = [
      h("div.heading"),
      h("dl.figures"),
      h("div.scroll"),
      h("div.scroll"),
    ];
    const [rho, sigma] = ["Correlation", "Volatility"].map((name) =>
      chart(page, `${name} through time`, { tall: true }),
    );
    const factor = chart(page, "The common factor");
    const factorPanel = panel("Common factor", {}, factor.element);
    factorPanel.hidden = true;
    const showHistory = slowly(page, async (one) => {
      const { items, stale } = await page.source.history("correlation", one.key, [
        "rho",
        "sigma",
        "se",
        "robust_se",
        "status",
        "window",
      ]);
      const settled = items
        .filter((past) => past.rho !== null && past.status !== "warming_up")
        .map(withWiderErrors);
      if (settled.length) {
        rho.draw(() => estimateChart(settled, "rho", "ρ", { least: -1, most: 1 }));
        sigma.draw(() => estimateChart(settled, "sigma", "σ"));
      } else
        for (const plot of [rho, sigma]) plot.say(one.note ?? "There is no estimate to draw yet.");
      return stale;
    });
    const others = subject(
      page,
      { kind: "correlation", title: "Groups", columns: GROUPS },
      (one) => {
        const advice =
          "Prices or spreads of a group of names give their correlation and volatility.";
        if (page.emptyIf(!one, "No quotes yet", advice, "creditstream send cds-spreads.csv"))
          return;
        patch(
          head,
          heading(
            one.key,
            one,
            `${one.drift} drift`,
            one.log ? "logarithms" : "levels",
            `${one.window} window`,
          ),
        );
        patch(strip, figures(withWiderErrors(one)));
        patch(fitted, estimates(one));
        patch(tests, driftTests(one));
        factorPanel.hidden = !one.factor_series;
        if (one.factor_series) factor.draw(() => factorChart(one.factor_series));
        showHistory(one);
      },
    );
    return [
      others,
      head,
      strip,
      panel("Correlation ρ", { width: 6, about: "between any two names" }, rho.element),
      panel("Volatility σ", { width: 6, about: "a year" }, sigma.element),
      panel("Estimates", { width: 6 }, fitted),
      panel("Tests of the drift", { width: 6 }, tests),
      factorPanel,
    ];
  },
};
