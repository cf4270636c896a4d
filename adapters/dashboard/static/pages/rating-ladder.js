// An issuer's implied rating and its 90% band, on one scale with the agencies' ratings.

import { GRADES, Z90, impliedBand, notchOf } from "../data/credit.js";
import { h } from "../ui/dom.js";
import { notice } from "../ui/widgets.js";

const FEWEST_NOTCHES = 8;
const MOST_LABELS = 11;
const LOWEST_INVESTMENT_GRADE = notchOf("BBB-");

export function ratingLadder({ implied, ratings, old_ratings: old = [], signals }) {
  const marks = [
    ...Object.entries(ratings).map(([agency, symbol]) => [
      agency === "unspecified" ? "Rating" : agency,
      symbol,
      old.includes(agency) ? "muted" : null,
    ]),
    ["Spreads", signals?.spread_rating, "market"],
  ].filter(([, symbol]) => notchOf(symbol) !== null);
  const band = implied ? [-1, 1].map((side) => implied.notch + side * Z90 * implied.se) : [];
  const used = [...band, ...marks.map(([, symbol]) => notchOf(symbol))];
  if (!used.length) return notice("It has no rating, and too little market data to imply one.");

  const room = Math.max(0.5, (FEWEST_NOTCHES - Math.max(...used) + Math.min(...used)) / 2);
  const best = Math.max(0, Math.floor(Math.min(...used) - room));
  const last = Math.min(GRADES.length - 1, Math.ceil(Math.max(...used) + room));
  const share = (notch) => Math.min(1, Math.max(0, (notch - best + 0.5) / (last - best + 1)));
  const left = (notch) => `left:${(100 * share(notch)).toFixed(1)}%`;
  const edge = LOWEST_INVESTMENT_GRADE + 0.5;
  const row = (label, ...drawn) => [
    h("span", { title: label }, label),
    h(
      "div",
      best < edge &&
        edge < last &&
        h("i.edge", { style: left(edge), title: "Investment grade ends here" }),
      drawn,
    ),
  ];
  const mark = (notch, text, tone) => h("b", { style: left(notch), class: tone }, text);
  const step = Math.ceil((last - best + 1) / MOST_LABELS);
  const labels = GRADES.map(
    (grade, notch) =>
      notch >= best &&
      notch <= last &&
      (notch - best) % step === 0 &&
      h("small", { style: left(notch) }, grade),
  );
  return h(
    "div.ladder",
    implied &&
      row(
        "Implied",
        h("i.band", {
          style: `${left(band[0])};right:${(100 - 100 * share(band[1])).toFixed(1)}%`,
          title: `90%: ${impliedBand(implied)}`,
        }),
        mark(implied.notch, implied.rating, "implied"),
      ),
    marks.map(([label, symbol, tone]) => row(label, mark(notchOf(symbol), symbol, tone))),
    [h("span"), h("div.axis", labels)],
  );
}
