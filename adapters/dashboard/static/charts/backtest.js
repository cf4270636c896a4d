// How well forecasts ranked, and how well they were calibrated, beside the plain chain.

import { count, fixed, percent } from "../ui/format.js";
import { PERCENT, band, bars, line } from "./marks.js";
import { lines } from "./plot.js";

const PENS = [{ label: "creditstream" }, { label: "Plain chain", tint: "muted" }];
const diagonal = (end, label) =>
  line([0, end], [0, end], { label, tint: "muted", dash: "dot", width: 1 });

export function calibrationChart(models) {
  const traces = models.map(({ calibration }, at) =>
    line(
      calibration.map((one) => one.forecast),
      calibration.map((one) => one.observed),
      {
        ...PENS[at],
        dots: true,
        // A band of few forecasts says little, and looks it.
        sizes: calibration.map((one) => 2 + 2 * Math.log10(one.rows)),
        text: calibration.map((one) =>
          lines(
            `forecast ${percent(one.forecast)}`,
            `happened ${percent(one.observed)}`,
            `${count(one.rows)} rows`,
          ),
        ),
      },
    ),
  );
  const end = Math.max(...traces.flatMap((trace) => trace.x));
  return {
    traces: [traces, diagonal(end, "Perfect")],
    x: { ...PERCENT, title: "Forecast" },
    y: { ...PERCENT, title: "Happened" },
    layout: { hovermode: "closest" },
  };
}

export function captureChart(models) {
  const traces = models.map(({ capture }, at) => {
    const points = [[0, 0], ...Object.entries(capture).map(([top, share]) => [+top, share])].sort(
      ([a], [b]) => a - b,
    );
    const text = points.map(([top, share]) =>
      lines(`the top ${percent(top, 0)} holds ${percent(share)}`),
    );
    return line(
      points.map(([top]) => top),
      points.map(([, share]) => share),
      { ...PENS[at], dots: true, text },
    );
  });
  return {
    traces: [traces, diagonal(Math.max(...traces[0].x), "Chance")],
    x: { ...PERCENT, title: "Share of forecasts, riskiest first" },
    y: { ...PERCENT, title: "Share of events" },
    layout: { hovermode: "closest" },
  };
}

export function defaultsByYearChart(now, throughCycle) {
  const years = Object.keys(now);
  const [x, of] = [
    years.map(Number),
    (read, counts = now) => years.map((year) => read(counts[year])),
  ];
  const expected = (one) => one?.expected ?? null;
  const text = of((one) =>
    lines(`${count(one.actual)} defaults`, `${fixed(one.expected, 1)} expected`),
  );
  return {
    traces: [
      bars(
        x,
        of((one) => one.actual),
        { label: "Actual", tint: "muted", opacity: 0.45, text },
      ),
      band(
        x,
        of((one) => one.interval[0]),
        of((one) => one.interval[1]),
        { label: "90% interval" },
      ),
      line(x, of(expected), { label: "PD now", dots: true }),
      line(x, of(expected, throughCycle), {
        label: "Through the cycle",
        tint: "ink",
        dash: "dash",
      }),
    ],
    x: { tickformat: "d", dtick: Math.ceil(years.length / 15) },
    y: { title: "Defaults", rangemode: "tozero" },
  };
}
