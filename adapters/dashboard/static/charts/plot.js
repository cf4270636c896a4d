// A chart: plotly, in the page's colours, with a legend and a waiting state of our own.

import { h, patch } from "../ui/dom.js";
import { colour } from "../ui/theme.js";
import { notice } from "../ui/widgets.js";

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset" };
let loading;

/** Large, so the first screen does without it. A report has it already. */
function plotly() {
  loading ??= new Promise((resolve, reject) => {
    if (window.Plotly) return resolve(window.Plotly);
    document.head.append(
      h("script", { src: "plotly.min.js", onload: () => resolve(window.Plotly), onerror: reject }),
    );
  });
  return loading;
}

/** plotly reads tags in its labels, so every text from data goes through here. */
export const plain = (text) =>
  `${text}`.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
export const lines = (...texts) => texts.flat().filter(Boolean).map(plain).join("<br>");

function layoutOf({ x, y, layout, revision }, { clientWidth, clientHeight }) {
  const font = {
    family: getComputedStyle(document.body).fontFamily,
    size: 11,
    color: colour("muted"),
  };
  const axis = ({ title, ...own } = {}) => ({
    gridcolor: colour("faint"),
    linecolor: colour("line"),
    zeroline: false,
    ticks: "",
    automargin: true,
    ticklabelstandoff: 4,
    fixedrange: own.type !== "date",
    title: title && { text: title, standoff: 8, font },
    ...own,
  });
  return {
    width: clientWidth,
    height: clientHeight,
    margin: { l: 48, r: 16, t: 10, b: 30 },
    font,
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    hovermode: "x",
    hoverlabel: {
      align: "left",
      bgcolor: colour("raised"),
      bordercolor: colour("line"),
      font: { ...font, color: colour("ink") },
    },
    uirevision: revision ?? "kept", // the user's zoom outlives an update
    xaxis: axis({ showgrid: false, showline: true, ...x }),
    yaxis: axis(y),
    ...layout,
  };
}

function legendOf(traces) {
  return traces
    .filter((trace) => trace.key)
    .map(({ key: { label, tint, shape } }) =>
      h("li", h("i", { class: shape, style: `color:${tint}` }), label),
    );
}

/** `draw(make)` takes a function that gives `{traces, x, y, layout}`, which is called again
 * when the size or the theme changes. A trace's `key` is its entry in the legend. */
export function chart(page, label, { tall } = {}) {
  const [legend, canvas, cover] = [
    h("ul.legend"),
    h("div", { role: "img", "aria-label": label }),
    notice("Loading…"),
  ];
  let make, drawn;

  function say(text) {
    make = null;
    patch(legend);
    patch(cover, text);
    cover.hidden = false;
  }

  async function render() {
    if (!make) return;
    const library = await plotly().catch(() => (loading = null));
    if (!library) return say("The chart library could not be loaded.");
    if (!make || page.signal.aborted || !canvas.clientWidth) return;
    const figure = make();
    const traces = figure.traces.flat(2).filter(Boolean);
    patch(legend, legendOf(traces));
    cover.hidden = true;
    const layout = layoutOf(figure, canvas);
    const content = JSON.stringify([traces, layout]);
    if (content === drawn) return;
    drawn = content;
    await library.react(
      canvas,
      traces.map(({ key, ...trace }) => trace),
      layout,
      CONFIG,
    );
  }

  const sizes = new ResizeObserver(render);
  sizes.observe(canvas);
  addEventListener("themechange", render, { signal: page.signal });
  page.signal.addEventListener("abort", () => {
    sizes.disconnect();
    window.Plotly?.purge(canvas);
  });
  return {
    element: [legend, h("div.chart", { class: tall && "tall" }, canvas, cover)],
    say,
    draw(figure) {
      make = figure;
      render();
    },
  };
}
