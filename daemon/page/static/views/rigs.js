// Every rig in brief, and one of them in full.

import { Chart } from "../charts/chart.js";
import { ConvergenceChart } from "../charts/convergence.js";
import { Family, FamilyCharts } from "../charts/family.js";
import { drawTemperatures } from "../charts/temperature.js";
import { addressOf } from "../core/address.js";
import { get, path } from "../core/api.js";
import { h, show } from "../core/dom.js";
import { NONE, capitalised, celsius, count, duration, moment } from "../core/format.js";
import { holdCallout, jobControls, newJobLink, rigOffButton } from "../parts/controls.js";
import { isBandGap, resultList, valueNames, valueOf, valueText } from "../parts/results.js";
import { endingCallout, logCard } from "../parts/run-parts.js";
import {
  badge,
  callout,
  card,
  deviceLink,
  facts,
  link,
  note,
  outcome,
  typed,
} from "../parts/widgets.js";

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
    fits.hidden = log.hidden = charts.hidden;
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
    show(log, logCard(run?.remarks ?? (isRemembered ? history.remarks : [])));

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
    element: h("div.stack", tiles, top, charts, fits, log),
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

function tile(rig, isChosen) {
  const { sample, time_left_s } = (rig.job && rig.progress) || {};
  const brief = [
    sample && celsius(sample.temperature_K, 1),
    time_left_s && `${duration(time_left_s)} left`,
    rig.queued && `${rig.queued} queued`,
  ];
  return h(
    "a.card.tile",
    { href: addressOf("rigs", { rig: rig.name }), "aria-current": isChosen && "true" },
    h("span.row", h("strong", typed(rig.name)), badge(rig.state)),
    h("span.note", brief.filter(Boolean).join(" · ") || "No job"),
  );
}

function summary(rig, job, past, isAlone) {
  const title = h(
    "div.row",
    h("h1", typed(rig.name)),
    badge(rig.state),
    rig.is_bench && h("span.badge.plain", "Simulated"),
  );
  const controls = h(
    "div.row",
    job && jobControls(job),
    !isAlone && rigOffButton(rig),
    newJobLink(rig.name),
  );
  return [
    h("div.heading", title, controls),
    holdCallout(rig),
    rig.warning && callout("wary", "! Look at this rig.", rig.warning),
    past && past.reason !== rig.hold?.reason && endingCallout(past),
    job && jobCard(rig, job),
    past && pastCard(past),
    !job && rig.queued > 0 && note(link("queue", {}, `${count(rig.queued, "job")} waiting`)),
    !job &&
      !past &&
      card(
        "Nothing measured yet",
        note("The temperature, the curves and their fits appear here as soon as a job runs."),
      ),
  ];
}

function jobCard(rig, job) {
  const { sample, activity = "", time_left_s, drive_unit = "", results = {} } = rig.progress ?? {};
  const drive = Number.isFinite(sample?.drive) ? `${sample.drive.toFixed(2)} ${drive_unit}` : NONE;
  const about = h(
    "span",
    `Job ${job.id}: `,
    typed(job.name),
    " on ",
    deviceLink(job.device),
    activity && ` · ${capitalised(activity)}`,
  );
  const ending = job.estimated_end && `ends ${moment(job.estimated_end)}`;
  const next = [ending, rig.queued > 0 && `${rig.queued} more queued`].filter(Boolean).join(", ");
  return card(
    null,
    h(
      "div.heading",
      about,
      h(
        "span.row",
        next && note(capitalised(next)),
        job.run_id && link("run", { id: job.run_id }, "Open the run"),
      ),
    ),
    facts(
      [
        ["Temperature", celsius(sample?.temperature_K)],
        ["Set-point", celsius(sample?.setpoint_K)],
        ["Drive", drive],
        ["Sweeps", `${job.sweeps} of ${job.planned_sweeps}`],
        ["Time left", time_left_s ? duration(time_left_s) : NONE],
        bandGap(results),
      ],
      "readouts",
    ),
    h("progress", { max: job.planned_sweeps, value: job.sweeps, "aria-label": "Sweeps taken" }),
  );
}

function pastCard(run) {
  const about = h(
    "span.row",
    h("span", "Last run: ", typed(run.name), " on ", deviceLink(run.device)),
    outcome(run),
  );
  const readouts = [
    ["Started", moment(run.started)],
    ["Took", duration(run.duration_s)],
    ["Sweeps", `${run.sweeps} of ${run.planned_sweeps}`],
  ];
  return card(
    null,
    h("div.heading", about, link("run", { id: run.id }, "Open the run")),
    facts([...readouts, bandGap(run.results)], "readouts"),
  );
}

function bandGap(results) {
  const name = valueNames([results]).find(isBandGap);
  const item = name && valueOf(results, name);
  return [item ? `Band gap (${name.split(".").at(-1)})` : "Band gap", valueText(item)];
}
