// Light or dark: the system's choice, until the user makes one.

import { recall, remember } from "./stored.js";

const system = matchMedia("(prefers-color-scheme: dark)");
const root = document.documentElement;
const announce = () => dispatchEvent(new Event("themechange"));

export function restoreTheme() {
  root.dataset.theme = recall("theme");
  system.onchange = announce;
}

export function switchTheme() {
  const dark = root.dataset.theme ? root.dataset.theme === "dark" : system.matches;
  root.dataset.theme = dark ? "light" : "dark";
  remember("theme", root.dataset.theme);
  announce();
}

/** A colour of the style sheet, in the form that charts need. */
export function colour(name, opacity = 1) {
  const probe = document.body.appendChild(document.createElement("i"));
  probe.style.color = `var(--${name})`;
  const channels = getComputedStyle(probe)
    .color.match(/[\d.]+/g)
    .slice(0, 3);
  probe.remove();
  return `rgba(${channels},${opacity})`;
}
