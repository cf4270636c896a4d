// The engine's health: lag, feeds, the state of each model, and rejected messages.

import { line } from "../charts/marks.js";
import { chart } from "../charts/plot.js";
import { h, patch } from "../ui/dom.js";
import { count, duration, words } from "../ui/format.js";
import { listing } from "../ui/listing.js";
import { table } from "../ui/table.js";
import { figure, notice, panel, statusTag } from "../ui/widgets.js";

const MODELS = ["migration", "population", "defaults", "correlation", "rate", "curve", "portfolio"];
const MOST_OF_A_KIND = 50;
const MOST_FEEDS = 300;
const MOST_SAMPLES = 900;
const samples = [];

const FEEDS = [
  { label: "Type", kind: "text", cell: (feed) => words(feed.type) },
  { label: "Feed", kind: "name", cell: (feed) => feed.name ?? "–" },
  { label: "Events", minor: true, cell: (feed) => count(feed.events) },
  { label: "Newest event", cell: (feed) => feed.date },
  { label: "Last arrival", cell: (feed) => `${duration(feed.age_seconds)} ago` },
];
const STATES = [
  { label: "Model", kind: "text", cell: (one) => words(one.kind) },
  { label: "Of", kind: "name", cell: (one) => one.name },
  { label: "As of", cell: (one) => one.as_of },
  { label: "Status", kind: "text", cell: (one) => statusTag(one) || h("span.muted", "ok") },
  { label: "Note", kind: "prose", minor: true, cell: (one) => h("span.muted", one.note) },
];
const REJECTIONS = [
  { label: "Date", kind: "text", cell: (one) => h("time", one.as_of) },
  { label: "Reason", kind: "prose", cell: (one) => one.reason },
  { label: "Message", kind: "prose", cell: (one) => h("code.muted", one.payload) },
];

function figures(status) {
  const { notices, values, webhook, notify } = status.outbox;
  return [
    figure(
      "Service",
      status.ready ? "Ready" : "Starting",
      `${status.version}, up ${duration(status.uptime_seconds)}`,
      {
        tone: !status.ready && "warning",
      },
    ),
    figure("Lag", duration(status.lag_seconds), "of the oldest waiting event"),
    figure("Waiting events", count(status.backlog), `and ${count(status.inbox)} in Redis's stream`),
    figure(
      "Unsent results",
      count(notices + values),
      `and ${count(webhook + notify)} for receivers`,
    ),
    figure("Events received", count(status.received)),
    figure("Rejected", count(status.rejected), null, { tone: status.rejected > 0 && "warning" }),
  ];
}

function lagChart() {
  const local = (time) =>
    new Date(time * 1000 - new Date().getTimezoneOffset() * 6e4).toISOString().slice(0, 19);
  const now = samples.at(-1).time;
  const lags = samples.map((one) => one.lag);
  return {
    traces: [
      line(
        samples.map((one) => local(one.time)),
        lags,
        { text: lags.map(duration) },
      ),
    ],
    x: {
      type: "date",
      tickformat: "%H:%M",
      range: [Math.min(samples[0].time, now - 300), now + 2].map(local),
    },
    y: { ticksuffix: " s", range: [-0.04, 1.1].map((share) => share * Math.max(1, ...lags)) },
  };
}

function liveParts(page) {
  const [strip, feeds, lag] = [h("dl.figures"), h("div.scroll"), chart(page, "Lag through time")];
  page.onChange(["status"], async () => {
    const status = await page.source.status();
    samples.push({ time: status.time, lag: status.lag_seconds });
    samples.splice(0, samples.length - MOST_SAMPLES);
    const oldestFirst = status.feeds
      .toSorted((a, b) => `${a.date}`.localeCompare(b.date))
      .slice(0, MOST_FEEDS);
    patch(strip, figures(status));
    patch(feeds, oldestFirst.length ? table(FEEDS, oldestFirst) : notice("No event has arrived."));
    lag.draw(lagChart);
  });
  return [
    strip,
    panel("Lag", { width: 6, about: "while this page is open" }, lag.element),
    panel("Feeds", { width: 6, look: "short", about: "the stalest first" }, feeds),
  ];
}

export const engine = {
  name: "engine",
  title: "Engine",
  kinds: ["rejected"],
  build(page) {
    const states = h("div.scroll");
    async function showStates() {
      const lists = await Promise.all(
        MODELS.map((kind) => page.source.list(kind, { limit: MOST_OF_A_KIND })),
      );
      const rows = lists
        .flatMap((list) => list.items)
        .map((one) => ({ ...one, name: one.key, key: one.kind + one.key }));
      patch(states, rows.length ? table(STATES, rows) : notice("No model has data yet."));
    }
    page.onChange(MODELS, showStates, 2000);
    const rejected = listing(page, {
      kind: "rejected",
      noun: "message",
      title: "Rejected messages",
      steady: true,
      empty: "Nothing has been rejected.",
      draw: (items) => table(REJECTIONS, items),
    });
    return [...(page.source.live ? liveParts(page) : []), panel("Models", {}, states), rejected];
  },
};
