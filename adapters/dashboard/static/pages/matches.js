// Names that may be one issuer, and aliases at odds. Each panel is hidden when there are none.

import { acknowledge } from "../data/notes.js";
import { attempt } from "../ui/ask.js";
import { h, patch } from "../ui/dom.js";
import { count, counted } from "../ui/format.js";
import { table } from "../ui/table.js";
import { href, money, panel } from "../ui/widgets.js";
import { alertList } from "./alerts.js";

const TITLE = "Names that may be one issuer";
const MOST = 1000;
const SHOWN = 100;
const REST_MS = 2000;
const isMinor = (alert) => alert.severity === "info";

/** One event for each issuer, since a later one of the same day would replace an earlier. */
function merged(events) {
  const byIssuer = Map.groupBy(events, (event) => event.issuer);
  return [...byIssuer.values()].map((own) => ({
    ...own[0],
    aliases: [...new Set(own.flatMap((event) => event.aliases))],
    id: crypto.getRandomValues(new Uint32Array(3)).join("-"),
  }));
}

/** A join computes the issuers' models afresh, so several are chosen and then sent together. */
function suggestions(page, issuer) {
  const [body, total, actions] = [h("div.scroll"), h("span"), h("span.chips")];
  const element = panel(TITLE, { look: "short", about: total, controls: actions }, body);
  element.hidden = true;
  const chosen = new Map(); // from a name to its issuer
  let [found, isJoining] = [[], false];

  const eventOf = ({ name, candidates }) =>
    candidates.find((one) => one.issuer === chosen.get(name));
  const choose = (pairs) => () => {
    for (const [name, to] of pairs) to ? chosen.set(name, to) : chosen.delete(name);
    draw();
  };
  async function join() {
    const events = merged(found.map(eventOf).filter(Boolean));
    isJoining = true;
    draw();
    await attempt(() => page.source.send(events).then(() => page.source.applied()));
    isJoining = false;
    job.now();
  }
  function candidate({ name }, { issuer: to }) {
    const isOn = chosen.get(name) === to;
    return h(
      "button.switch",
      { "aria-pressed": `${isOn}`, onclick: choose([[name, !isOn && to]]) },
      to,
    );
  }
  function keepApart({ alert }) {
    const onclick = () => attempt(() => acknowledge(page, alert, { note: "Not the same issuer." }));
    return h("button.quiet.writes", { onclick }, "Not the same");
  }
  const columns = [
    {
      label: "Unrated name",
      kind: "name",
      cell: ({ name }) =>
        h("a", { href: href("portfolio", { "bond.q": name }), title: name }, name),
    },
    { label: "Face at stake", cell: (one) => money(one.amount) },
    {
      label: "May be",
      kind: "text",
      cell: (one) =>
        h(
          "span.chips",
          one.candidates.map((to) => candidate(one, to)),
        ),
    },
    { label: "", cell: keepApart },
  ];

  function draw() {
    const ready = found.filter(eventOf).length;
    const sure = found
      .filter((one) => one.candidates.length === 1)
      .map((one) => [one.name, one.candidates[0].issuer]);
    element.hidden = !found.length;
    patch(body, table(columns, found));
    patch(
      actions,
      sure.length > 1 &&
        h(
          "button.writes",
          { onclick: choose(sure) },
          `Choose the ${count(sure.length)} with one suggestion`,
        ),
      h(
        "button.primary.writes",
        { onclick: join, disabled: !ready || isJoining, "data-key": "join" },
        isJoining ? "Joining…" : `Join ${counted(ready, "name")}`,
      ),
    );
  }
  async function fill() {
    const { items, total: all } = await page.source.matches();
    const names = (one) => [one.name, ...one.candidates.map((to) => to.issuer)];
    found = items
      .filter((one) => !issuer || names(one).includes(issuer))
      .map((one) => ({ ...one, key: one.alert }));
    patch(
      total,
      `${count(issuer ? found.length : all)} in doubt. Choose each name's issuer, and join them`,
    );
    draw();
  }
  const job = page.onChange(["alert", "notes"], fill, REST_MS);
  return element;
}

function alertsOf(page, issuer, title, rules) {
  const [body, total] = [h("div.scroll"), h("span")];
  const element = panel(title, { look: "short", about: total }, body);
  element.hidden = true;
  async function fill() {
    const lists = await Promise.all(
      rules.map((rule) => page.source.list("alert", { rule, q: issuer, limit: MOST })),
    );
    const found = lists
      .flatMap((list) => list.items)
      .filter((one) => !issuer || one.subject === issuer || one.message.includes(`'${issuer}'`))
      .sort((a, b) => isMinor(a) - isMinor(b) || (b.amount ?? 0) - (a.amount ?? 0));
    element.hidden = !found.length;
    patch(total, `${count(found.length)} in doubt, the largest first`);
    patch(body, alertList(page, found.slice(0, SHOWN)));
  }
  page.onChange(["alert", "notes"], fill, REST_MS);
  return element;
}

/** The panels for all of them, or for those that name one `issuer`. */
export const nameMatches = (page, issuer) =>
  page.source.live
    ? [suggestions(page, issuer), alertsOf(page, issuer, "Aliases at odds", ["issuer_conflict"])]
    : [alertsOf(page, issuer, TITLE, ["issuer_conflict", "issuer_match"])];
