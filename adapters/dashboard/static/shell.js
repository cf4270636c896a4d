// The frame around the pages: the bar, and the page that the address names.

import { Jobs } from "./data/jobs.js";
import { h, patch } from "./ui/dom.js";
import { bindKeys } from "./ui/keys.js";
import { bookNotices } from "./ui/notices.js";
import { portfolioPicker } from "./ui/picker.js";
import { restoreTheme, switchTheme } from "./ui/theme.js";
import { href } from "./ui/widgets.js";

function address() {
  const [, name, query] = /^#?\/?([^?]*)\??(.*)$/.exec(location.hash);
  return { name, params: Object.fromEntries(new URLSearchParams(query)) };
}

/** What a page is given: its source and address, and the means to stay current. */
function contextOf(name, params, jobs, { source, main, picker, changed }) {
  const vacancy = h("div.vacant");
  const page = {
    name,
    params,
    source: source.until(jobs.signal),
    signal: jobs.signal,
    vacancy,
    portfolio: picker.chosen(),
    changed,
    onChange: (...job) => jobs.onChange(...job),
    /** Note a choice in the address, so that a reload or Back keeps it. */
    set(values) {
      Object.assign(params, values);
      if (!jobs.signal.aborted) history.replaceState(null, "", href(name, params));
    },
    /** Show this in place of the page, or with null the page again. It says which it did. */
    showInstead(content) {
      if (jobs.signal.aborted) return true;
      main.toggleAttribute("data-empty", content !== null);
      if (content?.textContent !== vacancy.textContent) vacancy.replaceChildren(content ?? "");
      return content !== null;
    },
    emptyIf(isEmpty, title, advice, command) {
      const load = h("p.writes", h("a.button.primary", { href: href("files") }, "Load a file"));
      const ways = source.live && command && [h("code", command), load];
      return page.showInstead(
        isEmpty ? h("div.empty", h("h1", title), h("p.muted", advice), ways) : null,
      );
    },
    /** For each section, the function that says whether it has data. With none, the page is empty. */
    sections(number, ...vacant) {
      const present = Array(number).fill(true);
      return present.map((_, at) => (has) => {
        present[at] = has;
        page.emptyIf(!present.includes(true), ...vacant);
      });
    },
  };
  return page;
}

/** Links to the other pages of its group. */
function siblings(page, pages) {
  const link = ({ name, title }) =>
    h("a", { href: href(name), "aria-current": name === page.name && "page" }, title);
  const group = pages.filter((one) => page.group && one.group === page.group);
  return page.group && h("nav.siblings", { "aria-label": page.group }, group.map(link));
}

/** A page is `{name, title, build(page), within, group}`. One `within` another has no tab, and
 * those of a `group` share one. */
export function mount({
  pages,
  source,
  caption,
  tools,
  banner,
  shortcuts = [],
  isTimeless,
  isHeld,
  onFailure,
}) {
  const tabOf = (page) =>
    page.group ?? pages.find((one) => one.name === (page.within ?? page.name)).title;
  const listed = pages.filter((page) => page === pages.find((one) => tabOf(one) === tabOf(page)));
  const tabs = listed.map((page) => h("a", { href: href(page.name) }, tabOf(page)));
  const [picker, notices] = [portfolioPicker(open), bookNotices(isTimeless)];
  const changed = (kinds) => jobs.changed(kinds);
  const main = h("main", { tabindex: -1 });
  const help = bindKeys(tabs, [...shortcuts, ["t", "Light or dark", switchTheme]]);
  let jobs;

  function open() {
    const { name, params } = address();
    const page = pages.find((one) => one.name === name) ?? listed[0];
    jobs?.close();
    jobs = new Jobs(isHeld ?? (() => false), onFailure);
    for (const tab of tabs) tab.ariaCurrent = tab.textContent === tabOf(page) ? "page" : null;
    document.title = `${params.key ?? page.title} · creditstream`;
    main.replaceChildren();
    main.removeAttribute("data-empty");
    main.dataset.page = page.name;
    const context = contextOf(page.name, params, jobs, { source, main, picker, changed });
    main.append(
      ...[siblings(page, pages), context.vacancy, ...page.build(context)].filter(Boolean),
    );
    for (const part of [picker, notices]) part.attach(context);
  }

  restoreTheme();
  const buttons = [
    h("button", { onclick: switchTheme, title: "Light or dark (t)" }, "Theme"),
    h(
      "button.wide-only",
      { onclick: () => help.showModal(), "aria-label": "Keyboard shortcuts" },
      "?",
    ),
  ];
  const brand = h("div.brand", "creditstream", h("span", caption));
  const bar = h(
    "header.bar",
    brand,
    h("nav", { "aria-label": "Pages" }, tabs),
    h("div.tools", picker.element, tools, buttons),
  );
  document.body.replaceChildren(bar, banner ?? "", notices.element, main, help);
  open();
  addEventListener("hashchange", () => {
    open();
    scrollTo(0, 0);
    main.focus({ preventScroll: true });
  });
  return { changed };
}
