// A small form in a dialog.

import { h, patch } from "./dom.js";

export const field = (label, control) => h("label.field", h("span", label), control);

/** Gives the form's values by name, or null if it is cancelled. While `submit(values)` fails,
 * the form stays open and says why, so nothing that was typed is lost. */
export function ask(title, body, action, submit = () => {}) {
  return new Promise((resolve) => {
    const [problem, button] = [h("p.critical", { role: "alert" }), h("button.primary", action)];
    let answer = null;
    async function onsubmit(event) {
      event.preventDefault();
      const values = Object.fromEntries(new FormData(event.target));
      button.disabled = true;
      try {
        await submit(values);
        answer = values;
        dialog.close();
      } catch (error) {
        patch(problem, error.message);
      }
      button.disabled = false;
    }
    const cancel = h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
    const form = h(
      "form",
      { onsubmit },
      h("h2", title),
      body,
      problem,
      h("div.actions", cancel, button),
    );
    const dialog = document.body.appendChild(h("dialog", { "aria-label": title }, form));
    dialog.onclose = () => {
      dialog.remove();
      resolve(answer);
    };
    dialog.showModal();
  });
}

/** Do something for a click, and say so if it fails. */
export async function attempt(action) {
  try {
    await action();
  } catch (error) {
    await ask("That did not work", h("p", error.message), "Close");
  }
}
