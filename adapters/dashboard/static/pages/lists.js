// The lists that an issuer is on, and the means to change them.

import { setListed } from "../data/notes.js";
import { ask, attempt, field } from "../ui/ask.js";
import { h, patch } from "../ui/dom.js";
import { href } from "../ui/widgets.js";

const FIRST_LIST = "My list";

function askForList(page, issuer, names) {
  const box = h("input", {
    ...{ name: "list", list: "lists", required: true, maxlength: 100, autocomplete: "off" },
    value: names.length > 1 ? "" : (names[0] ?? FIRST_LIST),
  });
  const body = [
    field("List", box),
    h(
      "datalist",
      { id: "lists" },
      names.map((value) => h("option", { value })),
    ),
    h(
      "p.muted",
      "A new name starts a list. The watchlist, alerts and bonds can be narrowed to it.",
    ),
  ];
  return ask(`Add ${issuer} to a list`, body, "Add", ({ list }) =>
    setListed(page, list, issuer, true),
  );
}

/** `show(issuer)` hands it the result, whose aliases may be listed too. */
export function listsOf(page, key) {
  const element = h("span.chips");
  let names = [key];
  const job = page.onChange(["notes"], async () => {
    const lists = await page.source.lists();
    const chips = Object.entries(lists).map(([list, issuers]) => {
      const listed = names.filter((name) => issuers.includes(name));
      const onclick = () =>
        attempt(() => Promise.all(listed.map((name) => setListed(page, list, name, false))));
      return (
        listed.length > 0 &&
        h(
          "span.chip",
          { "data-key": list },
          h("a", { href: href("overview", { "issuer.list": list, "issuer.held": "no" }) }, list),
          h("button.writes", { onclick, "aria-label": `Remove from ${list}` }, "×"),
        )
      );
    });
    const onclick = () => askForList(page, key, Object.keys(lists));
    patch(element, chips, h("button.writes", { onclick, "data-key": "" }, "Add to a list"));
  });
  function show({ aliases = [] }) {
    const isNew = aliases.length + 1 !== names.length;
    names = [key, ...aliases];
    if (isNew) job.soon();
  }
  return { element, show };
}
