// One run, whole.

import { Chart } from "../charts/chart.js";
import { Family, FamilyCharts } from "../charts/family.js";
import { ParameterChart } from "../charts/parameter.js";
import { drawTemperatures } from "../charts/temperature.js";
import { get, path } from "../core/api.js";
import { h, show } from "../core/dom.js";
import { celsius, duration, moment } from "../core/format.js";
import { action } from "../parts/actions.js";
import { resultList, valueNames, valueOf, valueText } from "../parts/results.js";
import {
  checksCard,
  downloads,
  endingCallout,
  isLive,
  logCard,
  warningsCallout,
} from "../parts/run-parts.js";
import {
  badge,
  card,
  deviceLink,
  facts,
  folded,
  note,
  outcome,
  pager,
  table,
  typed,
} from "../parts/widgets.js";

const PAGE = 20;
const MOST_COLUMNS = 6;
const FINISHED_MS = 60_000;

export function runView({ id }) {
  const [top, sweeps, rest] = [h("div.stack", note("Loading…")), h("div"), h("div.stack")];
  const [curves, temperatures, parameter] = [
    new FamilyCharts(),
    new Chart("Temperature and drive"),
    new ParameterChart(),
  ];
  const charts = h(
    "div.grid",
    [curves.log, curves.linear, parameter.chart, temperatures].map(({ element }) => element),
  );
  const family = new Family(id);
  let run, marked;
  let [offset, askedAt] = [0, -Infinity];

  async function refresh() {
    // Even a run that has ended may be resumed, or fitted again.
    if (run && !isLive(run) && performance.now() - askedAt < FINISHED_MS) return;
    run = await get(path`runs/${id}`);
    show(top, heading(run));
    show(rest, details(run));
    showSweeps();
    const isNew = !family.total || run.sweeps > family.total;
    const [log] = await Promise.all([
      get(path`runs/${id}/temperatures`),
      isNew && family.growTo(run.sweeps),
    ]);
    if (isNew) await drawCurves();
    await parameter.draw([run]);
    await drawTemperatures(temperatures, log, id);
    askedAt = performance.now();
  }

  const drawCurves = () =>
    curves.draw([family], { marked, markedAs: marked && `Sweep ${marked.number}` });

  async function mark(number) {
    marked = await family.one(number);
    await drawCurves();
    charts.scrollIntoView({ block: "start" });
  }

  function showSweeps() {
    const rows = run.curves
      .slice(offset, offset + PAGE)
      .map((curve, index) => ({ ...curve, number: offset + index + 1 }));
    const names = valueNames(rows.map(({ results }) => results)).slice(0, MOST_COLUMNS);
    const columns = [
      [
        "Sweep",
        ({ number }) =>
          action(`mark-${number}`, number, () => mark(number), {
            kind: "quiet",
            name: `Mark sweep ${number} in the charts`,
          }),
      ],
      ["Temperature", ({ temperature_K }) => h("span.whole", celsius(temperature_K))],
      ...names.map((name) => [
        name,
        ({ results }) =>
          h(
            "span.whole",
            valueText(valueOf(results, name) && { ...valueOf(results, name), status: null }),
          ),
      ]),
      ["Remarks", remarksOn],
    ];
    const turnTo = (wanted) => {
      offset = wanted;
      showSweeps();
    };
    show(
      sweeps,
      rows.length > 0 &&
        card("Sweeps", table(rows, columns), pager(offset, PAGE, run.curves.length, turnTo)),
    );
  }

  return {
    title: `Run ${id}`,
    element: h("div.stack", top, charts, sweeps, rest),
    refresh,
    period_ms: 4000,
  };
}

function remarksOn({ flags, results }) {
  const doubts = Object.entries(results).filter(([, { status }]) => status !== "ok");
  if (!flags.length && !doubts.length) return Object.keys(results).length > 0 && badge("ok");
  return [
    flags.map((flag) => h("p.warning", `! ${flag}`)),
    doubts.map(([method, { status, messages }]) => [
      badge(status),
      note(`${method}: ${messages.join(" ")}`),
    ]),
  ];
}

function heading(run) {
  const title = h("div.row", h("h1", `Run ${run.id}: `, deviceLink(run.device)), outcome(run));
  const about = facts([
    ["Campaign", typed(run.name)],
    ["Rig", typed(run.rig)],
    ["Started", moment(run.started)],
    ["Took", duration(run.duration_s)],
    ["Sweeps", `${run.sweeps} of ${run.planned_sweeps}`],
  ]);
  return [
    title,
    endingCallout(run),
    warningsCallout(run),
    card(null, about, downloads(run)),
    h(
      "div.grid",
      Object.keys(run.results).length > 0 && card("Across the sweeps", resultList(run.results)),
      checksCard(run),
    ),
  ];
}

function details(run) {
  return [
    logCard(run.remarks),
    folded("Campaign, as written", h("pre", run.campaign)),
    folded(
      "Instruments and file",
      facts([...Object.entries(run.instruments), ["File", run.run]], "values"),
    ),
  ];
}
