// A table from rows and columns.
//
// A column is `{label, cell(row, place), kind, sort, about, minor}`. `kind` is number (the
// default), name, text or prose; `sort` is the order on a first click; a narrow window
// drops the `minor` ones.

import { h } from "./dom.js";

const classOf = ({ kind = "number", minor }) => (minor ? `${kind} wide-only` : kind);
const reversed = (sort) => (sort.startsWith("-") ? sort.slice(1) : `-${sort}`);

function header(column, { sort, onSort }) {
  const sortable = column.sort && onSort;
  const active = sortable && [column.sort, reversed(column.sort)].includes(sort);
  const onclick = () => onSort(active ? reversed(sort) : column.sort);
  return h(
    "th",
    {
      scope: "col",
      class: classOf(column),
      title: column.about,
      "aria-sort": active && (sort.startsWith("-") ? "descending" : "ascending"),
    },
    sortable ? h("button", { onclick }, column.label) : column.label,
  );
}

export function table(columns, rows, options = {}) {
  const line = (row, place) =>
    h(
      "tr",
      { "data-key": row.key, class: options.chosen && row.key === options.chosen && "chosen" },
      columns.map((column) => h("td", { class: classOf(column) }, column.cell(row, place))),
    );
  return h(
    "table",
    h(
      "thead",
      h(
        "tr",
        columns.map((column) => header(column, options)),
      ),
    ),
    h("tbody", rows.map(line)),
  );
}

/** Rows that are already text, under these labels. The first column names the row. */
export function plainTable(labels, rows) {
  const columns = labels.map((label, at) => ({
    label,
    kind: at ? "number" : "name",
    cell: (row) => row[at],
  }));
  return table(columns, rows);
}
