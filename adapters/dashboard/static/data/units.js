// Whether a series is an interest rate, which is shown in percent, or a level such as an exchange
// rate. Events do not say, so it goes by the name and the size.

const PAIR = /^FX[ :._-]|[ :._-]FX$|^DEX[A-Z]{4}$|^([A-Z]{3})[ /._-]?([A-Z]{3})(=X| CURNCY)?$/;
const CURRENCIES = new Set(Intl.supportedValuesOf("currency"));
const HIGHEST_RATE = 0.5;

export function isInterestRate(name, value) {
  const [pair, ...codes] = PAIR.exec(name.toUpperCase()) ?? [];
  const isPair = pair && codes.slice(0, 2).every((code) => !code || CURRENCIES.has(code));
  return !isPair && Math.abs(value ?? 1) < HIGHEST_RATE;
}
