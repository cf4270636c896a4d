// The keyboard, and the dialog that lists its shortcuts.

import { h } from "./dom.js";

const visible = (selector, within = document) =>
  [...within.querySelectorAll(selector)].filter((element) => element.offsetParent);

function moveRow(step) {
  const panel = document.activeElement.closest(".panel");
  const near = panel ? visible("[data-row]", panel) : [];
  const rows = near.length ? near : visible("[data-row]");
  const at = rows.indexOf(document.activeElement);
  const next = rows[at < 0 ? 0 : at + step];
  next?.focus({ preventScroll: true });
  next?.scrollIntoView({ block: "nearest" });
}

function search() {
  const own = document.activeElement.closest(".panel")?.querySelector("input[type=search]");
  const box = own ?? visible("input[type=search]")[0];
  box?.focus();
  box?.select();
}

/** `extra` holds more shortcuts, as `[key, what it does, action]`. Gives the dialog. */
export function bindKeys(tabs, extra) {
  const shortcuts = [
    ["/", "Search", search],
    ["j", "Next row (or ↓ in a list); Enter opens it", () => moveRow(1)],
    ["k", "Previous row (or ↑ in a list)", () => moveRow(-1)],
    ...extra,
    ["?", "This list", () => dialog.showModal()],
  ];
  const lines = [
    [`1 – ${tabs.length}`, "Pages"],
    ...shortcuts,
    ["Esc", "Leave a search or this list"],
  ];
  const dialog = h(
    "dialog",
    { "aria-label": "Keyboard" },
    h("h2", "Keyboard"),
    h(
      "table",
      lines.map(([key, does]) => h("tr", h("td", h("kbd", key)), h("td", does))),
    ),
    h("button", { onclick: () => dialog.close() }, "Close"),
  );
  const actions = new Map(shortcuts.map(([key, , action]) => [key, action]));
  tabs.forEach((tab, place) => actions.set(`${place + 1}`, () => tab.click()));
  const arrows = { ArrowDown: () => moveRow(1), ArrowUp: () => moveRow(-1) };

  function actionOf({ target, key }) {
    if (target.matches("input"))
      return { Escape: () => target.blur(), ArrowDown: arrows.ArrowDown }[key];
    if (target.matches("select")) return null;
    return actions.get(key) ?? (target.matches("[data-row]") ? arrows[key] : null);
  }

  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
    if (document.querySelector("dialog[open]")) return;
    const action = actionOf(event);
    if (!action) return;
    event.preventDefault();
    action();
  });
  return dialog;
}
