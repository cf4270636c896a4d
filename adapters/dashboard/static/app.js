// The live dashboard.

import { apiSource, getJson, pause } from "./data/api.js";
import { follow } from "./data/stream.js";
import { takeDrops } from "./pages/files.js";
import { LIVE_PAGES } from "./pages/live.js";
import { mount } from "./shell.js";
import { ask, field } from "./ui/ask.js";
import { Connection } from "./ui/connection.js";
import { h } from "./ui/dom.js";
import { notice } from "./ui/widgets.js";

const RETRY_MS = 2000;

async function findBooks() {
  for (;;) {
    try {
      const { books } = await getJson("api/books");
      if (books.length) return books;
      document.body.replaceChildren(notice("The service has no book yet."));
    } catch (error) {
      document.body.replaceChildren(notice(`${error.message} Trying again…`));
    }
    await pause(RETRY_MS);
  }
}

function bookMenu(books, book) {
  const onchange = ({ target }) => (location.search = new URLSearchParams({ book: target.value }));
  const options = books.map((name) => h("option", { selected: name === book }, name));
  return h("select", { "aria-label": "Book", onchange }, options);
}

async function askToken(wasRefused) {
  const box = h("input", { type: "password", name: "token", required: true, pattern: "[ -~]+" });
  const why = wasRefused ? "That is not the write token." : "This tab keeps it until it is closed.";
  const body = [field("Write token", box), h("p.muted", why)];
  return (await ask("Writing needs a token", body, "Continue"))?.token;
}

const books = await findBooks();
const asked = new URLSearchParams(location.search);
const book = books.find((name) => name === asked.get("book")) ?? books[0];
const source = apiSource(book, askToken);
const connection = new Connection(() => shell.changed());
const shell = mount({
  pages: LIVE_PAGES,
  source,
  caption: asked.has("simulated")
    ? "simulated market"
    : books.length > 1
      ? bookMenu(books, book)
      : book,
  tools: connection.tools,
  banner: connection.banner,
  shortcuts: [["p", "Pause or resume live updates", () => connection.togglePause()]],
  isTimeless: asked.has("simulated"),
  isHeld: () => connection.paused || document.hidden,
  onFailure: (error) => connection.failed(error),
});

takeDrops();
document.addEventListener("visibilitychange", () => shell.changed());
follow(source, {
  onStatus(status) {
    document.body.dataset.writing = status.writing;
    connection.report(status);
  },
  onChange: shell.changed,
  onFailure: (error) => (error.isAway ? connection.lost() : connection.failed(error)),
});
