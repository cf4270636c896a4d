// The portfolio to which every page refers. The choice is in the address, so each tab has its own.

import { h, patch } from "./dom.js";

const REST_MS = 10000;
const MOST = 1000;

export function portfolioPicker(onPick) {
  const chosen = () => new URLSearchParams(location.search).get("portfolio") ?? "";
  const element = h("select.picker", {
    "aria-label": "Portfolio",
    hidden: true,
    onchange: () => pick(element.value),
  });
  let names = [];

  function draw() {
    const all = [...new Set([...names, chosen()])].filter(Boolean);
    const option = (value, text) => h("option", { value, "data-key": value }, text);
    patch(
      element,
      option("", "All portfolios"),
      all.map((name) => option(name, name)),
    );
    element.value = chosen();
    element.hidden = !all.length;
    element.classList.toggle("set", Boolean(chosen()));
  }

  function pick(name) {
    const address = new URL(location.href);
    if (name) address.searchParams.set("portfolio", name);
    else address.searchParams.delete("portfolio");
    history.replaceState(null, "", address);
    onPick();
  }

  function attach(page) {
    async function fill() {
      names = (await page.source.list("portfolio", { limit: MOST })).items.map((one) => one.key);
      draw();
    }
    draw();
    page.onChange(["portfolio"], fill, names.length ? REST_MS : undefined);
  }
  return { element, attach, chosen };
}
