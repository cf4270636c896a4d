// A report: the same pages over results that are embedded in the file.

import { savedSource } from "./data/saved.js";
import { backtest } from "./pages/backtest.js";
import { PAGES } from "./pages/index.js";
import { mount } from "./shell.js";
import { h } from "./ui/dom.js";

const report = JSON.parse(document.getElementById("results").textContent);
mount({
  pages: [...PAGES, backtest].filter((page) => page.kinds.some((kind) => report.results[kind])),
  source: savedSource(report),
  caption: report.title,
  tools: h("span.muted.wide-only", { title: report.files.join("\n") }, report.about),
});
