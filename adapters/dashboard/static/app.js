// The live dashboard.

import { Unanswered, apiSource, getJson } from "./data/api.js";
import { follow } from "./data/stream.js";
import { PAGES } from "./pages/index.js";
import { mount } from "./shell.js";
import { Connection } from "./ui/connection.js";
import { h } from "./ui/dom.js";
import { notice } from "./ui/widgets.js";

const POLL_MS = 2000;
const pause = () => new Promise((resume) => setTimeout(resume, POLL_MS));

async function findBooks() {
  for (;;) {
    try {
      const { books } = await getJson("api/books");
      if (books.length) return books;
      document.body.replaceChildren(notice("The service has no book yet."));
    } catch (error) {
      document.body.replaceChildren(notice(`${error.message} Trying again…`));
    }
    await pause();
  }
}

function bookMenu(books, book) {
  const onchange = ({ target }) => (location.search = new URLSearchParams({ book: target.value }));
  const options = books.map((name) => h("option", { selected: name === book }, name));
  return h("select", { "aria-label": "Book", onchange }, options);
}

const books = await findBooks();
const asked = new URLSearchParams(location.search);
const book = books.find((name) => name === asked.get("book")) ?? books[0];
const source = apiSource(book);
const connection = new Connection(() => shell.changed());
const shell = mount({
  pages: PAGES,
  source,
  caption: asked.has("simulated")
    ? "simulated market"
    : books.length > 1
      ? bookMenu(books, book)
      : book,
  tools: connection.tools,
  banner: connection.banner,
  shortcuts: [["p", "Pause or resume live updates", () => connection.togglePause()]],
  isHeld: () => connection.paused || document.hidden,
  onFailure: (error) => connection.failed(error),
});

document.addEventListener("visibilitychange", () => shell.changed());
follow(source, {
  onOpen() {
    connection.opened();
    shell.changed();
  },
  onChange: shell.changed,
  onLoss: () => connection.lost(),
});

for (;;) {
  try {
    if (!document.hidden) connection.report(await source.status());
    shell.changed(["status"]);
  } catch (error) {
    if (!(error instanceof Unanswered)) throw error;
    connection.failed(error);
  }
  await pause();
}
