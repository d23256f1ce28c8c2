// A plotly chart in a card, in the page's colours.

import { h, show } from "../core/dom.js";
import { symbol } from "../core/format.js";

const CONFIG = {
  displayModeBar: false,
  showTips: false,
  responsive: false,
  doubleClick: "autosize",
};
const DARK = matchMedia("(prefers-color-scheme: dark)");
const isTouched = matchMedia("(pointer: coarse)").matches;

const charts = new Set();
let loading;

/** It is megabytes long, so the rest of the page does not wait for it. */
export function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = h("script", { src: "page/plotly.js" });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      script.remove();
      loading = undefined;
      reject(
        new Error(
          "The charts could not be loaded; check that plotly is installed beside the daemon.",
        ),
      );
    };
    document.head.append(script);
  });
  return loading;
}

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** plotly reads tags and "%{...}" in its labels. Any text that is not ours goes through here. */
export const literal = (text) =>
  String(text).replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);

export const titled = (name, unit) => ({
  text: literal(unit ? `${name} (${symbol(unit)})` : name),
});

export class Chart {
  #plot = h("div.plot");
  #tools = h("div.row");
  #caption = h("div.caption");
  #reset = h(
    "button.quiet",
    { type: "button", hidden: true, onclick: () => this.#unzoom() },
    "Reset zoom",
  );
  #message = h("p.placeholder", "Loading…");
  #sizes = new ResizeObserver(() => this.#plot.clientWidth !== this.#width && this.#paint());
  #figure = null;
  #width = 0;
  #zooms = 1;

  constructor(title) {
    this.#plot.setAttribute("role", "img");
    this.#plot.setAttribute("aria-label", `Chart: ${title}`);
    const heading = h("div.heading", h("h2", title), h("div.row", this.#reset, this.#tools));
    this.element = h(
      "section.card.chart",
      heading,
      h("div.canvas", this.#plot, this.#message),
      this.#caption,
    );
    this.#sizes.observe(this.#plot);
    charts.add(this);
  }

  /** `figure` gives `{traces, layout}`. It is called again when the colours or the width change. */
  draw(figure, { caption, tools } = {}) {
    this.#figure = figure;
    show(this.#caption, caption);
    show(this.#tools, tools);
    return this.#paint();
  }

  clear(why, tools) {
    this.#figure = null;
    window.Plotly?.purge(this.#plot);
    show(this.#caption);
    show(this.#tools, tools);
    show(this.#message, why);
    this.#reset.hidden = true;
  }

  async #paint() {
    if (!this.#figure) return;
    let Plotly;
    try {
      Plotly = await loadPlotly();
    } catch (error) {
      return show(this.#message, error.message);
    }
    if (!this.#figure || !this.#plot.clientWidth) return;
    const { traces, layout } = this.#figure();
    const isNew = !this.#plot.data;
    this.#width = this.#plot.clientWidth;
    const frame = {
      width: this.#width,
      height: this.#plot.clientHeight,
      uirevision: `${this.#zooms} ${layout.uirevision}`,
    };
    show(this.#message);
    const drawn = Plotly.react(this.#plot, traces, { ...themed(layout), ...frame }, CONFIG);
    if (isNew)
      this.#plot.on(
        "plotly_relayout",
        (change) => (this.#reset.hidden = !/range\[/.test(Object.keys(change))),
      );
    await drawn;
  }

  #unzoom() {
    this.#zooms += 1;
    this.#reset.hidden = true;
    this.#paint();
  }

  /** plotly holds on to a chart until it is purged. */
  static closeAll() {
    for (const chart of charts) {
      chart.#sizes.disconnect();
      chart.clear();
    }
    charts.clear();
  }

  static {
    DARK.addEventListener("change", () => charts.forEach((chart) => chart.#paint()));
  }
}

function themed(layout) {
  const [gridcolor, color] = [colour("grid"), colour("muted")];
  const axis = (own) => ({
    gridcolor,
    zerolinecolor: colour("line"),
    exponentformat: "SI",
    ticklabelstandoff: 3,
    automargin: true,
    ...own,
    title: { standoff: 8, font: { size: 12 }, ...own?.title },
  });
  const axes = ["xaxis", "yaxis", "yaxis2"]
    .filter((name) => layout[name])
    .map((name) => [name, axis(layout[name])]);
  return {
    margin: { l: 58, r: 14, t: 8, b: 42 },
    font: { family: "system-ui, sans-serif", size: 12, color },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    showlegend: false,
    hovermode: "closest",
    // A finger on a chart must still scroll the page.
    dragmode: isTouched ? false : "zoom",
    ...layout,
    ...Object.fromEntries(axes),
  };
}

/** `[[sample, label], ...]`, where a sample is one of the stylesheet's `.key` classes. */
export const legend = (entries) =>
  entries
    .filter(Boolean)
    .map(([sample, label]) => h("span.entry", h(`span.key.${sample}`), h("span", label)));
