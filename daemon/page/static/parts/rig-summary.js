// A rig in words and numbers.

import { addressOf } from "../core/address.js";
import { h } from "../core/dom.js";
import { NONE, capitalised, celsius, count, duration, moment } from "../core/format.js";
import { holdCallout, jobControls, newJobLink, rigOffButton } from "./controls.js";
import { isBandGap, valueNames, valueOf, valueText } from "./results.js";
import { endingCallout } from "./run-parts.js";
import { badge, callout, card, deviceLink, facts, link, note, outcome, typed } from "./widgets.js";

export function tile(rig, isChosen) {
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

/** `past` is its last run, while it has no job. */
export function summary(rig, job, past, isAlone) {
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
