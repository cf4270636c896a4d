// Results as CSV, for a report, which has no service to ask.

function flattened(result) {
  return new Map(
    Object.entries(result).flatMap(([name, value]) => {
      if (Array.isArray(value)) return [[name, value.join("; ")]];
      if (value?.constructor !== Object) return [[name, value]];
      return Object.entries(value).map(([inner, one]) => [`${name}.${inner}`, one]);
    }),
  );
}

function cell(value) {
  if (typeof value !== "string") return value ?? "";
  // A spreadsheet would run a name that starts like a formula.
  return `"${value.replace(/^(?=[=+\-@\t\r])/, "'").replaceAll('"', '""')}"`;
}

export function toCsv(results) {
  const rows = results.map(flattened);
  const names = [...new Set(rows.flatMap((row) => [...row.keys()]))];
  const lines = [names, ...rows.map((row) => names.map((name) => row.get(name)))];
  return lines.map((line) => `${line.map(cell).join(",")}\r\n`).join("");
}
