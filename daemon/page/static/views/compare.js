// Two runs, one over the other.

import { Family, FamilyCharts } from "../charts/family.js";
import { ParameterChart } from "../charts/parameter.js";
import { get, path } from "../core/api.js";
import { h, show } from "../core/dom.js";
import { NONE, moment, quantity } from "../core/format.js";
import { valueNames, valueOf, valueText } from "../parts/results.js";
import { isLive } from "../parts/run-parts.js";
import { card, deviceLink, link, note, outcome, table, typed } from "../parts/widgets.js";

const CURVES_EACH = 20;

export function compareView({ a, b }) {
  const [top, results] = [h("div.grid"), h("section.card.wide")];
  const [curves, parameter] = [new FamilyCharts(), new ParameterChart()];
  parameter.chart.element.classList.add("wide");
  const families = [a, b].map((id) => new Family(id, CURVES_EACH));
  let isFinal = false;

  async function refresh() {
    if (isFinal) return;
    const runs = await Promise.all([a, b].map((id) => get(path`runs/${id}`)));
    show(top, runs.map(about));
    show(results, h("h2", "Across the sweeps"), differences(runs));
    await Promise.all(families.map((family, index) => family.growTo(runs[index].sweeps)));
    const names = runs.map(({ id }) => `Run ${id}`);
    await curves.draw(families, { names });
    await parameter.draw(runs, names);
    isFinal = !runs.some(isLive);
  }

  const charts = h(
    "div.grid",
    curves.log.element,
    curves.linear.element,
    parameter.chart.element,
    results,
  );
  const title = `Runs ${a} and ${b}`;
  return { title, element: h("div.stack", h("h1", title), top, charts), refresh, period_ms: 5000 };
}

function about(run, index) {
  const name = h(
    "h2.row",
    h(index ? "span.key.dashed" : "span.key.solid"),
    link("run", { id: run.id }, `Run ${run.id}`),
    outcome(run),
  );
  return card(
    null,
    name,
    h("p", typed(run.name), " on ", deviceLink(run.device), `, ${moment(run.started)}`),
  );
}

function differences(runs) {
  const names = valueNames(runs.map(({ results }) => results));
  if (!names.length) return note("Neither run has a result across its sweeps.");
  function change(name) {
    const [first, second] = runs.map(({ results }) => valueOf(results, name));
    if (!first || !second) return NONE;
    const sigma = first.sigma && second.sigma && Math.hypot(first.sigma, second.sigma);
    const [scale, unit] = first.unit === "eV" ? [1000, "meV"] : [1, first.unit];
    return quantity({ value: scale * (second.value - first.value), sigma: scale * sigma, unit });
  }
  return table(names, [
    ["Value", (name) => h("span.whole", name)],
    ...runs.map((run) => [`Run ${run.id}`, (name) => valueText(valueOf(run.results, name))]),
    ["Change", change],
  ]);
}
