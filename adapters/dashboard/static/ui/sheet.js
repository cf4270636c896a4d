// A table on screen, as a workbook.

import { saveAs } from "../data/download.js";
import { toXlsx } from "../data/sheets.js";

const NUMBER = /^[+-]?\d+(\.\d+)?(e[+-]?\d+)?%?$/;

/** Only a column of numbers gives numbers, so a name such as 007 stays as it is. */
function cellOf(cell) {
  const shown = cell.querySelector("select")?.selectedOptions[0] ?? cell;
  const text = shown.innerText.trim();
  if (!cell.matches("td.number")) return text;
  const exact = cell.querySelector("data")?.value;
  const plain = text.replace("−", "-").replaceAll(",", "");
  const isPercent = plain.endsWith("%");
  if (exact) return { value: +exact, isPercent };
  if (!NUMBER.test(plain)) return text === "–" ? null : text;
  return { value: +(parseFloat(plain) / (isPercent ? 100 : 1)).toPrecision(12), isPercent };
}

export function saveTables(title, panel) {
  const rows = [...panel.querySelectorAll("tr")].map((row) => [...row.cells].map(cellOf));
  saveAs(`${title}.xlsx`, toXlsx(rows));
}
