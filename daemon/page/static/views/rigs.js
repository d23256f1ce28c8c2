// Every rig in brief, and one of them in full.

import { Chart } from "../charts/chart.js";
import { ConvergenceChart } from "../charts/convergence.js";
import { Family, FamilyCharts } from "../charts/family.js";
import { drawTemperatures } from "../charts/temperature.js";
import { get, path } from "../core/api.js";
import { h, show } from "../core/dom.js";
import { resultList } from "../parts/results.js";
import { summary, tile } from "../parts/rig-summary.js";
import { logCard, warningsCallout } from "../parts/run-parts.js";
import { card, note } from "../parts/widgets.js";

export function rigsView({ rig: chosen }) {
  const [tiles, top, fits, log] = [h("div.tiles"), h("div.stack"), h("div.grid"), h("div")];
  const [curves, temperatures, gap] = [
    new FamilyCharts(),
    new Chart("Temperature and drive"),
    new ConvergenceChart(),
  ];
  const charts = h(
    "div.grid",
    { hidden: true },
    [temperatures, gap.chart, curves.log, curves.linear].map(({ element }) => element),
  );
  const warnings = h("div");
  let family, drawn, estimated, job, past;

  async function refresh() {
    const rigs = await get("rigs");
    const rig =
      rigs.find(({ name }) => name === chosen) ?? rigs.find((each) => each.job) ?? rigs[0];
    if (!rig)
      return show(
        top,
        h("h1", "No rigs"),
        note("Put a rig file in the rigs folder of the daemon's home, and it appears here."),
      );
    chosen = rig.name;
    show(tiles, rigs.length > 1 && rigs.map((each) => tile(each, each === rig)));
    // The job is asked for apart, since a request to pause or abort it shows nowhere else.
    job = rig.job ? await get(path`jobs/${rig.job}`) : null;
    const now = JSON.stringify(rig);
    if (!job && now !== drawn)
      past = rig.run_id && (await get(path`runs/${rig.run_id}`).catch(nullIfGone));
    show(top, summary(rig, job, job ? null : past, rigs.length === 1));
    charts.hidden = !job && !past;
    warnings.hidden = fits.hidden = log.hidden = charts.hidden;
    if (!charts.hidden && now !== drawn) await drawAll(rig);
    drawn = now;
  }

  async function drawAll(rig) {
    const history = await get(path`rigs/${rig.name}/history`);
    const run = job ? null : past;
    const isRemembered = history.job !== null && history.job === (job?.id ?? run.job);
    const progress = (isRemembered && rig.progress) || {};
    const sweeps = run?.sweeps ?? job.sweeps;
    const latest = run ? run.curves.at(-1)?.results : progress.fits;
    const results = run?.results ?? progress.results ?? {};
    show(
      fits,
      card(
        "Latest fit",
        Object.keys(latest ?? {}).length ? resultList(latest) : note("No sweep has been fitted."),
      ),
      card(
        "Across the sweeps",
        Object.keys(results).length
          ? resultList(results)
          : note("This needs sweeps at several temperatures."),
      ),
    );
    const remarks = run?.remarks ?? (isRemembered ? history.remarks : []);
    show(log, logCard(remarks));
    const worries = remarks.filter(({ level }) => level !== "info").map(({ text }) => text);
    show(warnings, warningsCallout(run ?? { warnings: [...new Set(worries.reverse())] }));

    const isStored = rig.run_id && (run || !isRemembered);
    const samples = isRemembered ? history.samples : [];
    await drawTemperatures(
      temperatures,
      isStored ? await get(path`runs/${rig.run_id}/temperatures`) : columns(samples, progress),
      rig.run_id,
    );
    const estimates = [...(isRemembered ? history.estimates : []), ...(run ? [run] : [])];
    const stamp = JSON.stringify([
      job?.id,
      rig.run_id,
      estimates.length,
      estimates.at(-1)?.results,
    ]);
    if (stamp !== estimated)
      await gap.draw(
        estimates,
        job ? "It appears once enough temperatures have been swept." : "This run gave no band gap.",
      );
    estimated = stamp;

    if (family?.runId !== rig.run_id) family = new Family(rig.run_id);
    if (!sweeps || !rig.run_id)
      return curves.clear(job ? "Waiting for the first sweep." : "This run has no sweeps.");
    if (sweeps <= family.total) return;
    await family.growTo(sweeps);
    await curves.draw([family], { marked: family.curves.at(-1), markedAs: "Latest sweep" });
  }

  return {
    title: "Rigs",
    element: h("div.stack", tiles, top, warnings, charts, fits, log),
    refresh,
    period_ms: 1500,
  };
}

function nullIfGone(error) {
  if (![404, 422].includes(error.status)) throw error;
  return null;
}

function columns(samples, { drive_unit = "" }) {
  const names = ["time_s", "temperature_K", "setpoint_K", "drive"];
  return {
    drive_unit,
    ...Object.fromEntries(names.map((name) => [name, samples.map((sample) => sample[name])])),
  };
}
