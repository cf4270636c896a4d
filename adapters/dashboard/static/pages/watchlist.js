// Issuers, ranked by the risk of a downgrade.

import { impliedBand, notchOf, worst } from "../data/credit.js";
import { exposureOf, isUnconverted } from "../data/holdings.js";
import { h } from "../ui/dom.js";
import { chance, percent, words } from "../ui/format.js";
import { listing } from "../ui/listing.js";
import { table } from "../ui/table.js";
import { href, meter, money, rowLink, statusTag, tag } from "../ui/widgets.js";
import { ruleName } from "./alerts.js";

const SHORT = {
  downgrade_risk: "Risk",
  fallen_angel_risk: "Angel",
  hidden_quality: "Gap",
  split_rating: "Split",
  pd_jump: "PD",
};

export const toneOf = (issuer, rule) => (issuer.flags.includes(rule) ? "warning" : null);

function ratings(issuer) {
  return Object.keys(issuer.ratings)
    .sort()
    .reverse()
    .map((agency) =>
      h(
        "span.rating",
        issuer.old_ratings?.includes(agency)
          ? { class: "muted", title: `${agency}: old, and contradicted by fresher evidence` }
          : { title: agency },
        agency !== "unspecified" && h("abbr", [...agency][0]),
        issuer.ratings[agency],
      ),
    );
}

function exposure(issuer, portfolio) {
  if (isUnconverted(issuer, portfolio))
    return tag("No FX", "warning", "Held, in a currency with no exchange rate");
  const title = issuer.exposure_at_face ? "A bond with no value counts at its face" : null;
  return h("span", { title, class: title && "warning" }, money(exposureOf(issuer, portfolio)));
}

const columnsOf = (portfolio) => [
  {
    label: "Issuer",
    kind: "name",
    sort: "key",
    cell: (one, at) => rowLink(one.key, href("issuer", { key: one.key }), at),
  },
  {
    label: "Exposure",
    sort: "-exposure",
    about: "The market value of its bonds that are held",
    cell: (one) => exposure(one, portfolio),
  },
  {
    label: "Downgrade",
    sort: "-downgrade",
    about: "The chance of a lower rating in 12 months, from the likeliest agency",
    cell: (one) => meter(worst(one.downgrade), { tone: toneOf(one, "downgrade_risk") }),
  },
  {
    label: "Fallen angel",
    sort: "-fallen_angel",
    minor: true,
    about: "The chance of losing an investment-grade rating in 12 months",
    cell: (one) =>
      h("span", { class: toneOf(one, "fallen_angel_risk") }, percent(worst(one.fallen_angel))),
  },
  {
    label: "PD now",
    sort: "-pd_now",
    minor: true,
    about: "The chance of default within a year, in today's markets",
    cell: (one) =>
      h("span", { title: `Through the cycle: ${chance(one.pd[1])}` }, chance(one.pd_now?.[1])),
  },
  {
    label: "Flags",
    kind: "text",
    sort: "-flags",
    cell: (one) => [
      statusTag(one),
      one.flags.map((rule) => tag(SHORT[rule] ?? ruleName(rule), "warning", ruleName(rule))),
    ],
  },
  {
    label: "Implied",
    kind: "text",
    minor: true,
    sort: "-implied",
    about: "One estimate from the agencies and the markets together",
    cell: ({ implied }) =>
      implied ? h("span", { title: `90%: ${impliedBand(implied)}` }, implied.rating) : "–",
  },
  {
    label: "Agency",
    kind: "text",
    sort: "-rating",
    about: "Ratings, after each agency's initial",
    cell: ratings,
  },
  {
    label: "Sector",
    kind: "name",
    sort: "sector",
    minor: true,
    cell: (one) => h("span.muted", one.sector),
  },
];

export function watchlist(page, layout) {
  return listing(page, {
    ...layout,
    kind: "issuer",
    title: "Watchlist",
    sort: "-downgrade",
    isHoldable: true,
    empty: "No issuer has been rated yet.",
    filters: [
      {
        name: "flag",
        all: "All flags",
        label: ruleName,
        extra: { Flagged: { flagged: true } },
      },
      { name: "sector", all: "Any sector" },
      {
        name: "implied",
        all: "Any rating",
        order: (grades) => grades.sort((a, b) => notchOf(a) - notchOf(b)),
      },
      {
        name: "status",
        all: "Any status",
        label: (status) => (status === "ok" ? "Rated" : words(status)),
      },
    ],
    draw: (issuers, sorting) => table(columnsOf(page.portfolio), issuers, sorting),
  });
}
