// A report's embedded results, behind the same calls as the service in `api.js`.

import { notchOf, worst } from "./credit.js";
import { saveAs } from "./download.js";
import { exposureOf, holdingOf, valueOf } from "./holdings.js";
import { rowsOf, toCsv, toXlsx } from "./sheets.js";

const SEVERITIES = ["info", "warning", "critical"];
const FACETS = {
  issuer: ["sector", "agency", "implied", "flag", "status"],
  bond: ["status", "basis"],
  alert: ["rule", "severity"],
};
const VALUES = {
  agency: (one) => Object.keys(one.ratings),
  implied: (one) => [one.implied?.rating ?? null],
  flag: (one) => one.flags,
  flagged: (one) => [one.flags.length > 0],
  open: (one) => [!one.clears && !one.cleared_by],
};
const SORTS = {
  downgrade: (one) => worst(one.downgrade),
  fallen_angel: (one) => worst(one.fallen_angel),
  pd: (one) => one.pd[1],
  pd_now: (one) => one.pd_now?.[1] ?? null,
  rating: (one) => worst(Object.values(one.ratings).map(notchOf)),
  implied: (one) => one.implied?.notch ?? null,
  flags: (one) => one.flags.length,
  as_of: (one) => one.as_of + SEVERITIES.indexOf(one.severity),
};
const SEARCHED = { bond: ["key", "issuer"], alert: ["subject", "message"] };

const valuesOf = (one, name) =>
  (VALUES[name]?.(one) ?? [one[name]]).filter((value) => value !== null);
const compare = (a, b) => (a < b ? -1 : +(a > b));

function sorted(results, sort) {
  const name = sort.replace(/^-/, "");
  const sign = name === sort ? 1 : -1;
  const read = SORTS[name] ?? ((one) => one[name]?.toLowerCase?.() ?? one[name] ?? null);
  return results
    .map((one) => [read(one), one])
    .sort(
      ([a, x], [b, y]) =>
        (a === null) - (b === null) || sign * compare(a, b) || compare(x.key, y.key),
    )
    .map(([, one]) => one);
}

function matching(results, kind, { q, since, sort, ...filters }) {
  const tests = Object.entries(filters)
    .filter(([, wanted]) => (wanted ?? "") !== "")
    .map(
      ([name, wanted]) =>
        (one) =>
          valuesOf(one, name).some((value) => `${value}` === `${wanted}`),
    );
  const fields = SEARCHED[kind] ?? ["key"];
  if (q)
    tests.push((one) => fields.some((name) => one[name]?.toLowerCase().includes(q.toLowerCase())));
  if (since) tests.push((one) => one.as_of >= since);
  const usual = kind === "alert" || kind === "rejected" ? "-as_of" : "key";
  return sorted(
    results.filter((one) => tests.every((test) => test(one))),
    sort || usual,
  );
}

function tally(results, name) {
  const counts = new Map();
  for (const one of results) {
    for (const value of valuesOf(one, name)) counts.set(value, (counts.get(value) ?? 0) + 1);
  }
  return Object.fromEntries(counts);
}

/** A kind's results with the amounts of one portfolio, or of all, and whether each is `held`. */
function withHoldings(results, kind, portfolio) {
  const of = (name) => results[name] ?? [];
  const isHeld = (bond) => holdingOf(bond, portfolio) !== null;
  const names = new Set(
    of("bond")
      .filter(isHeld)
      .map((bond) => bond.issuer),
  );
  const exposures = new Map(of("issuer").map((one) => [one.key, exposureOf(one, portfolio)]));
  const isOwn = ({ subject, rule }) =>
    (rule === "market_move" && names.size > 0) ||
    of("portfolio").some(({ key }) => key === subject && key === (portfolio || key));
  const added = {
    bond: (one) => ({
      held: isHeld(one),
      holding: holdingOf(one, portfolio),
      market_value: valueOf(one, portfolio),
    }),
    issuer: (one) => ({ held: names.has(one.key), exposure: exposures.get(one.key) }),
    alert: (one) => ({
      held: names.has(one.subject) || isOwn(one),
      exposure: exposures.get(one.subject),
    }),
  }[kind];
  return added ? of(kind).map((one) => ({ ...one, ...added(one) })) : of(kind);
}

export function savedSource(report) {
  const of = (kind) => report.results[kind] ?? [];
  const chosen = (kind, { portfolio, exposure, ...params }) =>
    matching(withHoldings(report.results, kind, portfolio), kind, params);
  const own = (table, key) => (table && Object.hasOwn(table, key) ? table[key] : null);
  const endings = new Map(of("alert").map((alert) => [alert.clears, alert.key]));
  for (const alert of of("alert")) alert.cleared_by = endings.get(alert.key) ?? null;
  const source = {
    live: false,
    until: () => source,
    async list(kind, { limit = 100, offset = 0, ...params } = {}) {
      const found = chosen(kind, params);
      return { items: found.slice(offset, offset + limit), total: found.length };
    },
    status: async () => ({ date: report.date }),
    facets: async (kind) =>
      Object.fromEntries(FACETS[kind].map((name) => [name, tally(of(kind), name)])),
    history: async (kind, key) => ({ items: own(report.history[kind], key) ?? [] }),
    quality: async (issuer) => own(report.quality, issuer),
    series: async (name) => own(report.series, name) ?? { dates: [], values: [] },
    markets: async (issuer) => own(report.markets, issuer),
    lists: async () => ({}),
    download: (kind, params, format) =>
      saveAs(
        `${kind}.${format}`,
        (format === "csv" ? toCsv : toXlsx)(rowsOf(chosen(kind, params))),
      ),
  };
  return source;
}
