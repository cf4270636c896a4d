// Rows as CSV or as an Excel workbook, for a table on screen or a report, with no service to ask.
// A cell is text, a number, `{value, isPercent}` or nothing. Text never becomes a formula.

const OFFICE = "http://schemas.openxmlformats.org";
const RELATIONS = `${OFFICE}/officeDocument/2006/relationships`;
const MAIN = `xmlns="${OFFICE}/spreadsheetml/2006/main"`;
const MEDIA = "application/vnd.openxmlformats-officedocument.spreadsheetml";
const [BOLD, PERCENT] = [1, 2];
const LONGEST_TEXT = 32767;

/** A header and a row for each result, with a column for each inner field. */
export function rowsOf(results) {
  const flat = ([name, value]) => {
    if (Array.isArray(value)) return [[name, value.join("; ")]];
    if (value?.constructor !== Object) return [[name, value]];
    return Object.entries(value).flatMap(([inner, one]) => flat([`${name}.${inner}`, one]));
  };
  const rows = results.map((result) => new Map(Object.entries(result).flatMap(flat)));
  const names = [...new Set(rows.flatMap((row) => [...row.keys()]))];
  return [names, ...rows.map((row) => names.map((name) => row.get(name)))];
}

export function toCsv(rows) {
  const cell = (value) =>
    typeof value === "string"
      ? `"${value.replace(/^(?=[=+\-@\t\r])/, "'").replaceAll('"', '""')}"`
      : (value ?? "");
  return new Blob(
    rows.map((row) => `${row.map(cell).join(",")}\r\n`),
    { type: "text/csv" },
  );
}

/** Excel spells a character that XML cannot hold as _x0000_, so text of that form is escaped. */
const escaped = (text) =>
  text
    .slice(0, LONGEST_TEXT)
    .replace(
      /_(?=x[0-9a-f]{4}_)|[\0-\x08\x0b-\x1f\ufffe\uffff]/gi,
      (one) => `_x${one.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}_`,
    )
    .replace(/[&<>]/g, (one) => `&#${one.charCodeAt(0)};`);

const letters = (at) =>
  (at < 26 ? "" : letters(Math.floor(at / 26) - 1)) + String.fromCharCode(65 + (at % 26));

function cellXml(cell, row, column) {
  if ((cell ?? "") === "") return "";
  const { value = cell, isPercent } = cell;
  const start = `<c r="${letters(column)}${row + 1}" s="${row ? (isPercent ? PERCENT : 0) : BOLD}"`;
  if (Number.isFinite(value)) return `${start}><v>${value}</v></c>`;
  return `${start} t="inlineStr"><is><t xml:space="preserve">${escaped(`${value}`)}</t></is></c>`;
}

function sheetXml(rows) {
  const width = (at) =>
    rows.reduce((most, row) => Math.max(most, Math.min(60, row[at]?.length ?? 0)), 12) + 2;
  const columns = rows[0].map(
    (_, at) => `<col min="${at + 1}" max="${at + 1}" width="${width(at)}" customWidth="1"/>`,
  );
  const lines = rows.map(
    (cells, row) =>
      `<row r="${row + 1}">${cells.map((cell, at) => cellXml(cell, row, at)).join("")}</row>`,
  );
  const widths = columns.length ? `<cols>${columns.join("")}</cols>` : "";
  return `<worksheet ${MAIN}>${widths}<sheetData>${lines.join("")}</sheetData></worksheet>`;
}

function relations(targets) {
  const each = Object.entries(targets).map(
    ([type, path]) => `<Relationship Id="${type}" Type="${RELATIONS}/${type}" Target="${path}"/>`,
  );
  return `<Relationships xmlns="${OFFICE}/package/2006/relationships">${each.join("")}</Relationships>`;
}

const FIXED_PARTS = {
  "[Content_Types].xml": `<Types xmlns="${OFFICE}/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Override PartName="/xl/workbook.xml" ContentType="${MEDIA}.sheet.main+xml"/>
<Override PartName="/xl/worksheets/sheet1.xml" ContentType="${MEDIA}.worksheet+xml"/>
<Override PartName="/xl/styles.xml" ContentType="${MEDIA}.styles+xml"/></Types>`,
  "_rels/.rels": relations({ officeDocument: "xl/workbook.xml" }),
  "xl/_rels/workbook.xml.rels": relations({
    worksheet: "worksheets/sheet1.xml",
    styles: "styles.xml",
  }),
  "xl/workbook.xml": `<workbook ${MAIN} xmlns:r="${RELATIONS}">
<sheets><sheet name="Table" sheetId="1" r:id="worksheet"/></sheets></workbook>`,
  "xl/styles.xml": `<styleSheet ${MAIN}><fonts><font/><font><b/></font></fonts>
<fills><fill><patternFill patternType="none"/></fill></fills><borders><border/></borders>
<cellStyleXfs><xf/></cellStyleXfs>
<cellXfs><xf/><xf fontId="1" applyFont="1"/><xf numFmtId="10" applyNumberFormat="1"/></cellXfs>
<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`,
};

const CRC = Uint32Array.from({ length: 256 }, (_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = byte & 1 ? 0xedb88320 ^ (byte >>> 1) : byte >>> 1;
  return byte;
});
const crc32 = (bytes) => ~bytes.reduce((sum, byte) => CRC[(sum ^ byte) & 255] ^ (sum >>> 8), -1);

/** The pieces of a zip archive with nothing compressed. Its headers are in 16-bit words. */
function zipped(parts) {
  const long = (number) => [number & 0xffff, number >>> 16];
  const [entries, directory] = [[], []];
  let [offset, listed] = [0, 0];
  for (const part of Object.entries(parts)) {
    const [name, data] = part.map((text) => new TextEncoder().encode(text));
    const sizes = [crc32(data), data.length, data.length].flatMap(long);
    const about = [20, 0, 0, 0, 33, ...sizes, name.length, 0]; // 33 is 1 January 1980
    entries.push(Uint16Array.of(0x4b50, 0x0403, ...about), name, data);
    directory.push(
      Uint16Array.of(0x4b50, 0x0201, 20, ...about, 0, 0, 0, 0, 0, ...long(offset)),
      name,
    );
    offset += 30 + name.length + data.length;
    listed += 46 + name.length;
  }
  const count = Object.keys(parts).length;
  const end = Uint16Array.of(
    0x4b50,
    0x0605,
    0,
    0,
    count,
    count,
    ...long(listed),
    ...long(offset),
    0,
  );
  return [...entries, ...directory, end];
}

export const toXlsx = (rows) =>
  new Blob(zipped({ ...FIXED_PARTS, "xl/worksheets/sheet1.xml": sheetXml(rows) }), {
    type: `${MEDIA}.sheet`,
  });
