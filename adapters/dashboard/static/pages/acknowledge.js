// Acknowledging an alert, with a note.

import { acknowledge } from "../data/notes.js";
import { ask, attempt, field } from "../ui/ask.js";
import { h } from "../ui/dom.js";
import { recall, remember } from "../ui/stored.js";

const LONGEST_NOTE = 4000;

function askForNote(page, alert) {
  const body = [
    h("p.muted", alert.message),
    field(
      "Note",
      h(
        "textarea",
        { name: "note", rows: 4, maxlength: LONGEST_NOTE, autofocus: true },
        alert.acknowledgement?.note,
      ),
    ),
    field("Your name", h("input", { name: "by", maxlength: 200, value: recall("name") })),
  ];
  return ask("Acknowledge the alert", body, "Save", ({ note, by }) => {
    remember("name", by);
    return acknowledge(page, alert.key, { note: note.trim() || null, by: by.trim() || null });
  });
}

/** Who has acknowledged it and what they wrote, or the button that does so. */
export function acknowledgement(page, alert) {
  const button = (text, onclick) => h("button.quiet.writes", { onclick }, text);
  const edit = () => askForNote(page, alert);
  if (!alert.acknowledgement) return !alert.clears && button("Acknowledge", edit);
  const { date, by, note } = alert.acknowledgement;
  const reopen = () => attempt(() => acknowledge(page, alert.key, { removed: true }));
  return h(
    "div.seen",
    h("span.good", `Acknowledged${by ? ` by ${by}` : ""}, `, h("time", date)),
    [button("Edit", edit), button("Reopen", reopen)],
    note && h("q", note),
  );
}
