// The jobs of every rig, the schedules, and what has ended lately.

import { get, mayControl, path, send } from "../core/api.js";
import { h, show } from "../core/dom.js";
import { NONE, count, duration, moment } from "../core/format.js";
import { action } from "../parts/actions.js";
import { holdCallout, jobControls, moveControls, newJobLink } from "../parts/controls.js";
import { badge, card, deviceLink, link, note, outcome, table, typed } from "../parts/widgets.js";

const MOST_OPEN = 1000;
const MOST_ENDED = 10;

export function queueView() {
  const element = h("div.stack");
  async function refresh() {
    const [rigs, open, schedules] = await Promise.all([
      get("rigs"),
      get("jobs", { open: true, limit: MOST_OPEN }),
      get("schedules"),
    ]);
    const ended = await get("jobs", { open: false, limit: MOST_ENDED });
    show(
      element,
      h("div.heading", h("h1", "Queue"), newJobLink()),
      rigs.map((rig) =>
        rigCard(
          rig,
          open.filter((job) => job.rig === rig.name),
        ),
      ),
      card(
        null,
        h("div.heading", h("h2", "Schedules"), newJobLink(null, "schedule", "New schedule")),
        scheduleTable(schedules),
      ),
      ended.length > 0 &&
        card(
          "Ended lately",
          endedTable(ended.sort((a, b) => Date.parse(b.ended) - Date.parse(a.ended))),
        ),
    );
  }
  return { title: "Queue", element, refresh };
}

const JOB_COLUMNS = [
  [
    "Job",
    (job) => [
      `${job.id}. `,
      job.run_id ? link("run", { id: job.run_id }, typed(job.name)) : typed(job.name),
    ],
  ],
  ["Device", (job) => deviceLink(job.device)],
];
const sweepsOf = (job) => h("span.whole", `${job.sweeps} of ${job.planned_sweeps}`);

function rigCard(rig, jobs) {
  const queued = jobs.filter(({ position }) => position);
  const order = (job) => (job.id === rig.job ? 0 : (job.position ?? MOST_OPEN + job.id));
  const expected = (time) => (time ? moment(time).replace(/\S+$/, "about $&") : "on hold");
  const rows = table(
    jobs.sort((a, b) => order(a) - order(b)),
    [
      ...JOB_COLUMNS,
      [
        "State",
        (job) => [
          badge(job.state),
          job.reason && note(job.reason),
          job.schedule && note("By the schedule ", typed(job.schedule)),
        ],
      ],
      ["Sweeps", sweepsOf],
      ["Takes", (job) => duration(job.duration_s)],
      ["Starts", (job) => (job.started ? moment(job.started) : expected(job.estimated_start))],
      ["Ends", (job) => job.estimated_end && expected(job.estimated_end)],
      jobs.some(({ priority }) => priority) && ["Priority", (job) => job.priority],
      mayControl() && [
        "Controls",
        (job) => h("div.row.controls", moveControls(job, queued), jobControls(job)),
      ],
    ],
  );
  const title = h("h2.row", link("rigs", { rig: rig.name }, typed(rig.name)), badge(rig.state));
  return card(
    null,
    title,
    holdCallout(rig),
    jobs.length ? rows : note("No job is running or waiting."),
  );
}

function endedTable(jobs) {
  return table(jobs, [
    ...JOB_COLUMNS,
    ["Rig", (job) => typed(job.rig)],
    ["Outcome", (job) => [h("span.row", outcome(job)), job.reason && note(job.reason)]],
    ["Sweeps", sweepsOf],
    ["Ended", (job) => h("span.whole", moment(job.ended))],
    mayControl() && [
      "Controls",
      (job) => jobControls(job) && h("div.row.controls", jobControls(job)),
    ],
  ]);
}

function scheduleTable(schedules) {
  if (!schedules.length) return note("None. A schedule queues a stored campaign at set times.");
  const text = (value) => typed(String(value ?? NONE));
  return table(schedules, [
    ["Name", ({ name }) => typed(name)],
    ["Campaign", ({ tables }) => text(tables?.campaign)],
    ["Rig", ({ tables }) => text(tables?.rig)],
    ["When", ({ tables }) => timing(tables ?? {})],
    ["Next", nextFire],
    mayControl() && ["Controls", scheduleControls],
  ]);
}

function timing({ cron, every_s, at, timezone }) {
  const rule = cron
    ? h("code", String(cron))
    : every_s
      ? `every ${duration(every_s)}`
      : at
        ? `once, ${String(at).replace("T", " ")}`
        : NONE;
  return [rule, timezone && ` ${timezone}`];
}

function nextFire({ error, next_fire, tables, missed: [missed] }) {
  if (error) return h("p.error", `✕ ${error}`);
  return [
    next_fire ? moment(next_fire) : tables?.enabled === false ? "switched off" : "never again",
    missed &&
      note(`! Missed ${count(missed.count, "time")} from ${moment(missed.due)}. ${missed.reason}`),
  ];
}

function scheduleControls({ name }) {
  const edit = link("schedule", { name }, "Edit");
  edit.className = "button";
  const about = {
    name: `Delete the schedule ${name}`,
    confirm: `Delete the schedule ${name}? Jobs that it has queued stay.`,
  };
  return h(
    "div.row.controls",
    edit,
    action(`delete-${name}`, "Delete", () => send("DELETE", path`schedules/${name}`), about),
  );
}
