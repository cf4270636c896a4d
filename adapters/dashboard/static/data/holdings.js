// What is held of an issuer or a bond: in one portfolio or, with none named, in all.

const own = (table, name) => (Object.hasOwn(table ?? {}, name) ? table[name] : null);

export const exposureOf = (issuer, portfolio) =>
  portfolio ? own(issuer.exposures, portfolio) : (issuer.exposure ?? null);

/** It is held, in a currency with no exchange rate, so its exposure is unknown. */
export const isUnconverted = (issuer, portfolio) =>
  exposureOf(issuer, portfolio) === null &&
  Object.keys(issuer.exposures ?? {}).some((name) => !portfolio || name === portfolio);

export const holdingOf = (bond, portfolio) =>
  portfolio ? own(bond.holdings, portfolio) : (bond.holding ?? null);

export function valueOf(bond, portfolio) {
  const face = holdingOf(bond, portfolio);
  return face === null || bond.dirty === null ? null : (face * bond.dirty) / 100;
}

/** The portfolio of that name, or else the largest. */
export const chosenOf = (portfolios, name) =>
  portfolios.find((one) => one.key === name) ??
  portfolios.toSorted((a, b) => (b.value ?? 0) - (a.value ?? 0))[0];
