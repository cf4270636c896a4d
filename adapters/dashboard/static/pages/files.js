// Loading files: choose them, see how they will be read, mend that, and load them.

import { addFiles, load, preview, upload } from "../data/upload.js";
import { h, patch } from "../ui/dom.js";
import { count, counted, percent } from "../ui/format.js";
import { table } from "../ui/table.js";
import { href, panel } from "../ui/widgets.js";
import { eventPanels, filePanel, withFlag } from "./file-preview.js";
import { nameMatches } from "./matches.js";

const KINDS = [
  ["Holdings", "bond, issuer, coupon, maturity, face held"],
  ["A curve", "date, tenor, yield"],
  ["Ratings", "date, issuer, agency, rating"],
  ["Share prices or spreads", "date, issuer, value"],
];
const REJECTIONS = [
  { label: "Reason", kind: "prose", cell: (one) => one.reason },
  { label: "Row", kind: "prose", minor: true, cell: (one) => h("code.muted", one.payload) },
];

function take(files) {
  if (!files.length) return;
  addFiles([...files]);
  if (location.hash.startsWith(href("files"))) dispatchEvent(new Event("fileschosen"));
  else location.hash = href("files");
}

/** A file may be dropped on any page. */
export function takeDrops() {
  const accept = (action) => (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", event.type === "dragover");
    action?.(event.dataTransfer.files);
  };
  addEventListener("dragover", accept());
  addEventListener("dragleave", accept());
  addEventListener("drop", accept(take));
}

export function dropZone(title, isBrief = false) {
  const input = h("input.unseen", {
    type: "file",
    multiple: true,
    onchange: () => take(input.files),
  });
  const kinds = KINDS.map(([name, columns]) => h("li", h("b", name), h("span.muted", columns)));
  return h(
    "section.drop",
    { class: isBrief && "brief" },
    h("h1", title),
    !isBrief &&
      h(
        "p.muted.writes",
        "Drop CSV, Excel or JSON files here, as they came. You see how each will be read before anything is loaded.",
      ),
    h("label.button.writes", { class: !isBrief && "primary" }, "Choose files", input),
    h(
      "p.muted.read-only",
      "This service takes no files from a browser. Use ",
      h("code", "creditstream send"),
      ".",
    ),
    !isBrief && h("ul.kinds", kinds),
  );
}

const summary = ({ counts }) =>
  Object.entries(counts)
    .map(([type, number]) => `${count(number)} ${type.replaceAll("_", " ")}`)
    .join(", ") + " events";

const rejections = ({ rejected, rejected_count: total }, title) =>
  total > 0 &&
  panel(
    title,
    { look: "short", about: counted(total, "row") },
    h("div.scroll", table(REJECTIONS, rejected)),
  );

/** The reader starts what it says of a file with the file's name. */
const about = (text, { file }) =>
  text.startsWith(`${file.name}: `) ? text.slice(file.name.length + 2) : null;

function question({ question: text, answers }, mend) {
  const entry = upload.chosen.find((one) => about(text, one)) ?? upload.chosen[0];
  const answer = (flag) =>
    h("button", { onclick: () => mend(entry, withFlag(entry.flags, flag)) }, `Use ${flag.value}`);
  return h(
    "div.callout",
    { role: "alert" },
    h("p", h("b", "It cannot be read yet. "), text),
    h("div.chips", answers.map(answer)),
  );
}

function review(source, bar) {
  const { chosen, preview: found, progress, problem, isLoading } = upload;
  const mend = (entry, flags) => {
    entry.flags = flags;
    preview(source);
  };
  const keep = (entries) => () => {
    upload.chosen = entries;
    preview(source);
  };
  const total = Object.values(found?.counts ?? {}).reduce((sum, number) => sum + number, 0);
  const notes = [...new Set([...(found?.notes ?? []), ...(found?.doubts ?? [])])];
  const panels = chosen.map((entry) =>
    filePanel(
      entry,
      found?.files.find((one) => one.name === entry.file.name),
      {
        choices: found?.choices,
        notes: notes
          .map((text) => [about(text, entry), found.doubts.includes(text)])
          .filter(([text]) => text),
        setFlags: (flags) => mend(entry, flags),
        remove: keep(chosen.filter((one) => one !== entry)),
      },
    ),
  );
  for (const one of panels) one.inert = isLoading;
  const general = notes.filter((text) => !chosen.some((entry) => about(text, entry)));
  return [
    h(
      "div.toolbar",
      h(
        "button.primary",
        { disabled: !total || Boolean(progress), onclick: () => load(source) },
        total ? `Load ${counted(total, "event")}` : "Load",
      ),
      h("button", { disabled: isLoading, onclick: keep([]) }, "Cancel"),
      bar,
      !progress && total > 0 && h("span.muted", summary(found)),
      !progress &&
        found?.rejected_count > 0 &&
        h("span.warning", `${counted(found.rejected_count, "row")} would be rejected`),
    ),
    problem && h("div.callout", { role: "alert" }, problem),
    found?.question && question(found, mend),
    general.map((text) => h("div.callout", text)),
    panels,
    found && [rejections(found, "Rows that would be rejected"), eventPanels(found)],
  ];
}

function outcome(loaded) {
  const link = (name, text) => h("a.button", { href: href(name) }, text);
  return [
    h(
      "div.toolbar",
      { role: "status" },
      h("b.good", `Loaded ${counted(loaded.accepted, "event")}`),
      h("span.muted", summary(loaded)),
      [
        link("brief", "Read the brief"),
        link("overview", "See the watchlist"),
        link("portfolio", "See the portfolio"),
      ],
    ),
    rejections(loaded, "Rejected rows"),
  ];
}

export const files = {
  name: "files",
  title: "Files",
  build(page) {
    const source = page.source.until(); // The work goes on if the user leaves the page.
    const [work, bar] = [h("div.contents"), h("span.chips", { role: "status" })];
    upload.onProgress = () => {
      const { text, share } = upload.progress ?? {};
      const meter = h("progress", { value: share, "aria-label": "Progress" });
      patch(bar, text && [meter, `${text}… ${share === null ? "" : percent(share, 0)}`]);
    };
    upload.onChange = () => {
      const { chosen, loaded, isLoading } = upload;
      const label = document.activeElement.ariaLabel;
      const scrolled = [...work.querySelectorAll(".scroll")].map((one) => one.scrollLeft);
      const zone =
        !isLoading &&
        (chosen.length || loaded ? dropZone("More files", true) : dropZone("Load files"));
      work.replaceChildren(
        ...h("div", zone, chosen.length ? review(source, bar) : loaded && outcome(loaded)).children,
      );
      work.querySelectorAll(".scroll").forEach((one, at) => (one.scrollLeft = scrolled[at] ?? 0));
      if (label)
        work.querySelector(`[aria-label="${CSS.escape(label)}"]`)?.focus({ preventScroll: true });
      upload.onProgress();
    };
    const start = () => (upload.preview || upload.isLoading ? upload.onChange() : preview(source));
    addEventListener("fileschosen", start, { signal: page.signal });
    start();
    return [work, ...nameMatches(page)];
  },
};
