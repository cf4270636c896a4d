// The table of bonds.

import { holdingOf, valueOf } from "../data/holdings.js";
import { h } from "../ui/dom.js";
import { addDays, basisPoints, count, fixed, percent, words } from "../ui/format.js";
import { listing } from "../ui/listing.js";
import { OLD_DAYS } from "../ui/notices.js";
import { table } from "../ui/table.js";
import { href, money, rowLink, statusTag, tag } from "../ui/widgets.js";

const issuerLink = ({ issuer, matrix, basis, status }, place) =>
  issuer
    ? rowLink(issuer, href("issuer", { key: issuer }), place)
    : h(
        "span.muted",
        !matrix && basis === "grade" && status !== "defaulted" ? "default-free" : "–",
      );

const BASES = {
  quote: "Its quote",
  issuer: "Issuer's curve",
  peers: "Peers",
  grade: "Grade",
};
const ABOUT_BASES = {
  quote: "The bond's own market price",
  issuer: "The prices of its issuer's other bonds, or its CDS",
  peers: "The prices of similar issuers' bonds",
  grade: "The rating model and the spread of its grade, with no price of this issuer",
};
const basisName = (basis) => BASES[basis] ?? "–";
const lacksPremium = (bond) => !bond.calibrated && (bond.basis ?? "grade") === "grade";

/** A value dates from its newest input, and `stale` names only inputs far older than that. */
function staleTag({ stale, note, status, as_of: date }, today) {
  if (stale?.length) return tag("Stale", "warning", note ?? stale.join(", "));
  const isOld = status === "ok" && today && date < addDays(today, -OLD_DAYS);
  return isOld && tag(`As of ${date}`, "warning", `The book's date is ${today}`);
}

function remarks(bond, today) {
  const stale = staleTag(bond, today);
  return [
    statusTag(bond),
    stale,
    bond.status === "ok" &&
      !stale &&
      h(
        "span.muted",
        { title: bond.note ?? `As of ${bond.as_of}` },
        lacksPremium(bond) ? "no risk premium" : "ok",
      ),
  ];
}

function restsOn({ basis, quoted_on: date }) {
  const text = basis === "quote" && date ? ["Quote of ", h("time", date)] : basisName(basis);
  return h("span", { title: ABOUT_BASES[basis] }, text);
}

const columnsOf = (portfolio, today) => [
  {
    label: "Bond",
    kind: "name",
    sort: "key",
    cell: (one) => h("span", { title: one.key }, one.key),
  },
  { label: "Issuer", kind: "name", sort: "issuer", minor: true, cell: issuerLink },
  { label: "Coupon", sort: "-coupon", cell: (one) => percent(one.coupon, 3) },
  { label: "Maturity", sort: "maturity", cell: (one) => one.maturity ?? "–" },
  {
    label: "Holding",
    sort: "-holding",
    about: "Face amount",
    cell: (one) => money(holdingOf(one, portfolio), count),
  },
  {
    label: "Market value",
    sort: "-market_value",
    about: "With accrued interest, in the bond's currency",
    cell: (one) => money(valueOf(one, portfolio), count),
  },
  { label: "Ccy", kind: "text", minor: true, cell: (one) => one.currency ?? "–" },
  { label: "Clean", sort: "clean", about: "Per 100", cell: (one) => fixed(one.clean, 3) },
  { label: "±", minor: true, about: "Standard error, per 100", cell: (one) => fixed(one.se) },
  { label: "Rests on", kind: "text", cell: restsOn },
  { label: "Yield", sort: "-yield", cell: (one) => percent(one.yield, 2) },
  {
    label: "To worst",
    minor: true,
    about: "The lowest yield to a call or to maturity",
    cell: (one) => percent(one.yield_to_worst, 2),
  },
  {
    label: "Spread, bp",
    sort: "-spread",
    about: "Z-spread over the curve",
    cell: (one) => basisPoints(one.spread),
  },
  {
    label: "OAS, bp",
    minor: true,
    about: "The spread, net of calls and puts",
    cell: (one) => basisPoints(one.oas),
  },
  {
    label: "Duration",
    sort: "-effective_duration",
    about: "Effective duration, which allows for calls, puts and floating coupons",
    cell: (one) => fixed(one.effective_duration),
  },
  { label: "Status", kind: "text", cell: (one) => remarks(one, today) },
];

const FILTERS = [
  { name: "basis", all: "Any basis", label: basisName },
  { name: "status", all: "Any status", label: words },
];

/** Every bond, or those of one `issuer`. */
export function bondList(page, { issuer, ...layout } = {}) {
  const columns = (today) =>
    columnsOf(page.portfolio, today).filter((column) => !issuer || column.cell !== issuerLink);
  return listing(page, {
    ...layout,
    ...(issuer ? { only: { issuer } } : { filters: FILTERS }),
    kind: "bond",
    title: "Bonds",
    sort: "-market_value",
    isHoldable: true,
    isDated: true,
    empty: issuer ? "The book holds no bond of this issuer." : "The book holds no bonds.",
    draw: (bonds, sorting, today) => table(columns(today), bonds, sorting),
  });
}
