// What an issuer's shares, spreads and accounts say, and how fresh each is.

import { h } from "../ui/dom.js";
import { basisPoints, fixed, percent } from "../ui/format.js";
import { plainTable } from "../ui/table.js";
import { notice, tag } from "../ui/widgets.js";

const SERIES = { share: "share price", cds: "CDS spread", bond: "bond spread" };
const ROWS = [
  [
    "Shares against the market, up to 1 year",
    "share_return",
    "shares",
    (value) => percent(value, 0),
  ],
  ["Share volatility", "share_volatility", "shares", (value) => percent(value, 0)],
  ["Distance to default", "distance_to_default", "shares", (value) => fixed(value, 1)],
  ["Spread trades like", "spread_rating", "spreads", (value) => value],
  ["Debt over assets", "leverage", "accounts", (value) => percent(value, 0)],
  ["EBIT over interest", "coverage", "accounts", (value) => fixed(value, 1)],
];
const DATES = { shares: "share_date", spreads: "spread_date", accounts: "accounts_date" };

function ignoredMove({ date, series, taken_for, ratio }) {
  const cause = taken_for === "split" ? "an unadjusted split" : "a bad tick";
  const move = `Its ${SERIES[series]} moved to ${fixed(ratio)} times the last on ${date}`;
  return h("p.remark.warning", `${move}. That is taken for ${cause}, and left out: check it.`);
}

export function marketSignals({ signals, spreads, spreads_as_of, spreads_note }) {
  const dated = (input) => [
    signals[DATES[input]],
    signals.stale.includes(input) && [" ", tag("Stale", "warning", "It counts for less")],
  ];
  const rows = [
    ...ROWS.filter(([, field]) => (signals?.[field] ?? null) !== null).map(
      ([label, field, input, format]) => [label, format(signals[field]), dated(input)],
    ),
    ...Object.entries(spreads ?? {}).map(([tenor, spread]) => [
      `Spread at ${tenor}, bp`,
      basisPoints(spread),
      spreads_as_of,
    ]),
  ];
  return [
    signals?.ignored && ignoredMove(signals.ignored),
    spreads_note && h("p.remark.warning", spreads_note),
    rows.length
      ? plainTable(["Signal", "Value", "As of"], rows)
      : notice("No share prices, spreads or accounts have arrived for it."),
  ];
}
