// Numbers and words for people. A number that cannot be had is a dash.

const NONE = "–";
const formats = new Map();

function formatted(value, options, suffix = "") {
  if (!Number.isFinite(value)) return NONE;
  const key = JSON.stringify(options);
  if (!formats.has(key)) {
    formats.set(key, new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options }));
  }
  const text = Math.abs(value) < 1e15 ? formats.get(key).format(value) : value.toExponential(2);
  return text.replace(/^-/, "−") + suffix;
}

const places = (digits) => ({ minimumFractionDigits: digits, maximumFractionDigits: digits });
const figures = (digits) => ({
  minimumSignificantDigits: digits,
  maximumSignificantDigits: digits,
});

export const scaled = (value, by) => (Number.isFinite(value) ? value * by : null);
export const fixed = (value, digits = 2) => formatted(value, places(digits));
export const count = (value) => fixed(value, 0);
export const percent = (value, digits = 1) => formatted(scaled(value, 100), places(digits), "%");
export const basisPoints = (value) => count(scaled(value, 1e4));
export const amount = (value, digits = 4) =>
  value === 0 ? "0" : formatted(value, { notation: "compact", ...figures(digits) });
export const quoted = (value) => formatted(value, { maximumSignificantDigits: 7 });
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const CURVE_QUOTES = { par: "par yield", zero: "quoted zero", swap: "swap rate" };
export const quoteName = (curve) => CURVE_QUOTES[curve.quotes ?? "par"];
export const words = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

export function significant(value, digits = 4) {
  if (value && Math.abs(value) < 1e-5) return value.toExponential(digits - 2);
  return value === 0 ? "0" : formatted(value, figures(digits));
}

export const withError = (se) =>
  Number.isFinite(se) ? `± ${significant(se, 2)} standard error` : null;

/** A probability of default, which is never shown as nothing when it is only small. */
export const chance = (value) => (value > 0 && value < 5e-5 ? "<0.01%" : percent(value, 2));

export function duration(seconds) {
  if (!Number.isFinite(seconds)) return NONE;
  if (seconds < 1) return `${count(seconds * 1000)} ms`;
  if (seconds < 120) return `${count(seconds)} s`;
  if (seconds < 7200) return `${count(seconds / 60)} min`;
  return seconds < 172800 ? `${count(seconds / 3600)} h` : `${count(seconds / 86400)} days`;
}

export function horizon(years) {
  if (!Number.isFinite(years)) return NONE;
  if (years < 0.015) return counted(Math.max(1, Math.round(years * 252)), "day");
  if (years < 0.07) return counted(Math.round(years * 52), "week");
  return years < 1
    ? counted(Math.round(years * 12), "month")
    : `${quoted(+years.toFixed(1))} year${years < 1.05 ? "" : "s"}`;
}

export const addDays = (date, days) =>
  new Date(Date.parse(date) + days * 864e5).toISOString().slice(0, 10);
