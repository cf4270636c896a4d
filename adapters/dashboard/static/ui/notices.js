// What makes the figures on every page less than they seem: a quiet feed, or a holding left out.

import { h, patch } from "./dom.js";
import { amount, count, counted } from "./format.js";
import { href } from "./widgets.js";

const REST_MS = 2000;
export const OLD_DAYS = 5; // more than a long weekend

const line = (key, label, text, link, tone = "warning") =>
  h(
    "li",
    { "data-key": key, class: `of-${tone}` },
    h("b", label),
    text,
    link && [" ", h("a", { href: link[1] }, link[0])],
  );

/** When every feed stops the book's date stops too, and the book itself can notice nothing. */
function oldBook({ date, time }) {
  const days = Math.floor((1000 * time - Date.parse(date)) / 864e5);
  const text = `The newest event is dated ${date}, ${counted(days, "day")} ago. No figure is newer.`;
  return days > OLD_DAYS && line("old", "Old data", text);
}

function quietFeeds({ items: [newest], total }) {
  const link = href("alerts", { "alert.rule": "feed_quiet", "alert.state": "Not ended" });
  const more = total > 1 ? [`${count(total - 1)} more`, link] : null;
  return newest && line("quiet", "Stale feed", newest.message, more);
}

function leftOut(portfolios) {
  const short = portfolios.filter((one) => one.left_out > 0);
  const each = short.map(
    (one) =>
      `${counted(one.left_out, "holding")} of ${one.key}, with a face of ${amount(one.left_out_face)}`,
  );
  const text = `Value and risk leave out what cannot be valued: ${each.join("; ")}.`;
  const link = ["See which", href("portfolio", { key: short[0]?.key })];
  return short.length > 0 && line("left", "Left out", text, link);
}

function failures({ failed_models: names = [] }) {
  const text = `${names.join(", ").replaceAll("_", " ")}. Its results, and those that need them, may be stale.`;
  const link = ["Details", href("alerts", { "alert.rule": "model_failed" })];
  return names.length > 0 && line("failed", "A model has failed", text, link, "critical");
}

/** `isTimeless`: the book's date is not meant to be today's. */
export function bookNotices(isTimeless) {
  const element = h("ul.notices", { "aria-label": "Data warnings" });
  async function draw({ source, portfolio }) {
    const [status, quiet, portfolios] = await Promise.all([
      source.status(),
      source.list("alert", { rule: "feed_quiet", open: true, limit: 1 }),
      source.list("portfolio", { key: portfolio }),
    ]);
    const old = !isTimeless && oldBook(status);
    patch(element, failures(status), old, quietFeeds(quiet), leftOut(portfolios.items));
  }
  const attach = (page) => page.onChange(["alert", "portfolio", "date"], () => draw(page), REST_MS);
  return { element, attach };
}
