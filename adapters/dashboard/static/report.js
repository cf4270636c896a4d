// A report: the same pages over results that are embedded in the file.

import { savedSource } from "./data/saved.js";
import { backtest } from "./pages/backtest.js";
import { engine } from "./pages/engine.js";
import { DESK, MODELS } from "./pages/index.js";
import { mount } from "./shell.js";
import { h } from "./ui/dom.js";

const report = JSON.parse(document.getElementById("results").textContent);
document.body.dataset.writing = "off";
mount({
  pages: [...DESK, ...MODELS, engine, backtest].filter((page) =>
    page.kinds.some((kind) => report.results[kind]),
  ),
  source: savedSource(report),
  isTimeless: true,
  caption: report.title,
  tools: h("span.muted.wide-only", { title: report.files.join("\n") }, report.about),
});
