// The share of issuers in each grade, now and through time.

import { chart } from "../charts/plot.js";
import { shareHistoryChart, sharesChart } from "../charts/population.js";
import { likeliest } from "../data/credit.js";
import { h, patch } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { slowly, subject } from "../ui/subject.js";
import { heading, panel } from "../ui/widgets.js";

const FIELDS = ["shares", "posted", "lower", "upper"];

/** A past result, in the form of a whole-sample fit's `history`. */
function pointOf(past, grades) {
  const lists = FIELDS.map((name) => [name, grades.map((grade) => past[name][grade])]);
  return { date: past.as_of, issuers: past.issuers, ...Object.fromEntries(lists) };
}

export function sharesSection(page, onPresence) {
  const head = h("div.heading");
  const [now, past] = [
    chart(page, "Shares by grade"),
    chart(page, "One grade's share through time"),
  ];
  let points = [];
  const redraw = () =>
    points.length
      ? past.draw(() => shareHistoryChart(points, grade.selectedIndex))
      : past.say("There is no history yet.");
  const onchange = () => {
    page.set({ grade: grade.value });
    redraw();
  };
  const grade = h("select", { "aria-label": "Grade", onchange });
  const showHistory = slowly(page, async (one) => {
    const history = one.history
      ? null
      : await page.source.history("population", one.key, ["issuers", ...FIELDS]);
    const all = one.history ?? history.items.map((item) => pointOf(item, one.grades));
    // The shares of a book's first few issuers would set the scale for all the rest.
    points = all.slice(
      Math.max(
        0,
        all.findIndex((point) => point.issuers >= one.issuers / 10),
      ),
    );
    redraw();
    return history?.stale;
  });
  const parts = [
    head,
    panel("Shares now", { width: 6 }, now.element),
    panel("Through time", { width: 6, controls: grade }, past.element),
  ];
  const others = subject(page, { kind: "population", title: "Pools", columns: [] }, (one) => {
    onPresence(Boolean(one));
    for (const part of parts) part.hidden = !one;
    if (!one) return;
    const chosen = [
      grade.value,
      page.params.grade,
      likeliest({ ...one.shares, D: null }),
      one.grades[0],
    ].find((name) => one.grades.includes(name));
    patch(
      grade,
      one.grades.map((name) => h("option", { value: name }, name)),
    );
    if (grade.value !== chosen) grade.value = chosen;
    patch(
      head,
      heading(
        "Grade shares",
        one,
        counted(one.issuers, "issuer"),
        counted(one.periods, one.period),
      ),
    );
    now.draw(() => sharesChart(one));
    showHistory(one);
  });
  return [others, ...parts];
}
