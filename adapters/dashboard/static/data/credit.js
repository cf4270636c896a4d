// Readings of an issuer's result: its notches, likeliest grade and worst risk.

export const Z90 = 1.645;
export const GRADES =
  "AAA AA+ AA AA- A+ A A- BBB+ BBB BBB- BB+ BB BB- B+ B B- CCC+ CCC CCC- CC C D".split(" ");
const MOODYS =
  "AAA AA1 AA2 AA3 A1 A2 A3 BAA1 BAA2 BAA3 BA1 BA2 BA3 B1 B2 B3 CAA1 CAA2 CAA3 CA".split(" ");
const ALIASES = { BAA: "BBB", BA: "BB", CAA: "CCC", SD: "D", RD: "D", DD: "D", DDD: "D" };
const NOTCHES = new Map([...GRADES.entries(), ...MOODYS.entries()].map(([at, name]) => [name, at]));
const LETTERS = [...NOTCHES.keys(), ...Object.keys(ALIASES)]
  .filter((name) => /^\w+$/.test(name))
  .sort((a, b) => b.length - a.length);
const SYMBOL = new RegExp(
  `^(?:\\(P\\) ?)?(${LETTERS.join("|")})([+-]| [+-]$| ?\\((?:HIGH|LOW|H|L)\\)| (?:HIGH|LOW)|[HL]\\b)?`,
);

/** The notch of a symbol that the engine has accepted, 0 being the best; null if withdrawn. */
export function notchOf(symbol) {
  const text = (symbol ?? "").toUpperCase().replace(/[\u2010-\u2014\u2212]/g, "-");
  const [, letters, step = ""] = SYMBOL.exec(text.replace(/\s+/g, " ")) ?? [];
  const grade = ALIASES[letters] ?? letters;
  const sign = step && (/^[ (]*[+H]/.test(step) ? "+" : "-");
  return NOTCHES.get(grade + sign) ?? NOTCHES.get(grade) ?? null;
}

/** The place among `grades` of a symbol. `floors` gives each grade's worst rating. */
export function placeOf(symbol, grades, floors) {
  const notch = notchOf(symbol);
  return notch === null
    ? null
    : grades.findIndex((grade) => notch <= notchOf(floors[grade] ?? grade));
}

export function worst(values) {
  const known = Object.values(values ?? {}).filter(Number.isFinite);
  return known.length ? Math.max(...known) : null;
}

export function likeliest(chances) {
  const top = worst(chances);
  return top === null ? null : Object.keys(chances).find((name) => chances[name] === top);
}

/** The ratings that hold 90% of an implied rating. */
export function impliedBand({ notch, se }) {
  const at = (level) => GRADES[Math.min(Math.max(Math.round(level), 0), GRADES.length - 2)];
  const [best, last] = [at(notch - Z90 * se), at(notch + Z90 * se)];
  return best === last ? best : `${best} to ${last}`;
}
