// A device's parameters over its runs, against its limits.

import { Chart } from "../charts/chart.js";
import { drawHistory } from "../charts/history.js";
import { remember } from "../core/address.js";
import { get } from "../core/api.js";
import { h, show } from "../core/dom.js";
import { count, moment } from "../core/format.js";
import { valueText } from "../parts/results.js";
import { atTemperature, limitsText } from "../parts/run-parts.js";
import { badge, card, link, note, options, pager, table, typed } from "../parts/widgets.js";

const PAGE = 20;

const titleOf = ({ name, temperature_K }) => `${name}${atTemperature(temperature_K)}`;
const shown = (point, unit) =>
  h("span.whole", valueText(point.value === null ? null : { ...point, unit }));

/** The worst of the latest run, which may have come to one temperature many times. */
function latest({ points }) {
  const own = points.filter(({ run_id }) => run_id === points.at(-1).run_id);
  const judged = (wanted) => own.findLast(({ verdict }) => verdict === wanted);
  return judged("fail") ?? judged("marginal") ?? own.at(-1);
}

export function deviceView({ name = "", parameter: chosen }) {
  const [top, list] = [h("div.stack"), h("div.stack")];
  const chart = new Chart("Over time");
  let history, stamp;
  let offset = 0;

  async function refresh() {
    // The history is long to make, so it is asked for only when the device's runs have changed.
    const { runs, total } = await get("runs", { device: name, limit: 5 });
    const now = JSON.stringify([total, runs.map(({ id, state, verdict }) => [id, state, verdict])]);
    if (now === stamp) return;
    history = total ? await get("devices/history", { device: name }) : { runs: [], parameters: [] };
    stamp = now;
    await render();
  }

  function choose(title) {
    [chosen, offset] = [title, 0];
    remember({ name, parameter: chosen });
    render();
  }

  function render() {
    const limited = history.parameters.filter(({ limits }) => limits);
    const parameters = [...limited, ...history.parameters.filter(({ limits }) => !limits)];
    const failing = limited.find((each) => latest(each).verdict === "fail");
    const parameter =
      parameters.find((each) => titleOf(each) === chosen) ?? failing ?? parameters[0];
    show(
      top,
      h("div.heading", h("h1", typed(name)), link("runs", { search: name }, "Its runs")),
      history.more && note(`Only the newest ${count(history.runs.length, "run")} are shown.`),
    );
    if (!parameter) return chart.clear("No run of this device has a result.");
    show(
      list,
      limited.length > 0 && card("Latest values against their limits", overview(limited)),
      pointsCard(parameter),
    );
    const select = h(
      "select",
      { onchange: (event) => choose(event.target.value) },
      options(
        parameters.map((each) => [titleOf(each)]),
        titleOf(parameter),
      ),
    );
    const drawn = drawHistory(chart, parameter, h("label.picker", h("span", "Parameter"), select));
    chart.element.querySelector("select").value = titleOf(parameter);
    return drawn;
  }

  function overview(limited) {
    const open = (parameter) => () => {
      choose(titleOf(parameter));
      scrollTo(0, 0);
    };
    return table(limited, [
      [
        "Parameter",
        (parameter) => h("button.quiet", { onclick: open(parameter) }, titleOf(parameter)),
      ],
      ["Latest", (parameter) => shown(latest(parameter), parameter.unit)],
      ["Limits", ({ limits, unit }) => limitsText(limits, unit)],
      ["Verdict", (parameter) => badge(latest(parameter).verdict)],
    ]);
  }

  function pointsCard(parameter) {
    const { points, unit } = parameter;
    const turnTo = (wanted) => {
      offset = wanted;
      render();
    };
    const rows = table([...points].reverse().slice(offset, offset + PAGE), [
      [
        "Run",
        ({ run_id, sweep }) => [
          link("run", { id: run_id }, `Run ${run_id}`),
          sweep && `, sweep ${sweep}`,
        ],
      ],
      ["Started", ({ started }) => moment(started)],
      ["Value", (point) => shown(point, unit)],
      ["Verdict", ({ verdict }) => badge(verdict) ?? note("No limit")],
    ]);
    return card(titleOf(parameter), rows, pager(offset, PAGE, points.length, turnTo));
  }

  show(top, h("h1", typed(name)));
  return {
    title: name,
    element: h("div.stack", top, chart.element, list),
    refresh,
    period_ms: 5000,
  };
}
