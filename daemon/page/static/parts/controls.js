// The buttons that steer rigs and jobs. A read-only token gets none of them.

import { mayControl, path, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { moment } from "../core/format.js";
import { action, dismiss, notify } from "./actions.js";
import { callout, link, note, typed } from "./widgets.js";

// One press and no question: whoever wants these has no time for one.
const URGENT = { kind: "stop", isRepeatable: true };

export function offButton(rigCount) {
  const press = () => switchOff(() => send("POST", "rigs/off"));
  return action("off", rigCount > 1 ? "All outputs off" : "Outputs off", press, URGENT);
}

export function rigOffButton({ name }) {
  const press = () =>
    switchOff(async () => ({ [name]: await send("POST", path`rigs/${name}/off`) }));
  return mayControl() && action(`off-${name}`, "This rig off", press, URGENT);
}

async function switchOff(ask) {
  const waiting = notify("wary", "Switching off…");
  try {
    const answers = Object.entries(await ask());
    const doubts = answers
      .filter(([, { off }]) => !off)
      .map(([rig, { unconfirmed }]) => `${rig}: ${Object.values(unconfirmed).join(" ")}`);
    if (doubts.length) throw new Error(doubts.join(" "));
    notify(
      "good",
      `✓ Outputs are off: ${answers.map(([rig]) => rig).join(", ") || "there is no rig"}.`,
    );
  } catch (error) {
    notify(
      "bad",
      `✕ Outputs may still be on; switch them off at the instruments. ${error.message}`,
    );
  }
  dismiss(waiting);
}

export function holdCallout({ name, hold }) {
  if (!hold) return null;
  const isTrip = hold.kind === "tripped";
  const confirm =
    isTrip && `Clear the trip of ${name}? Its next job starts at once, so mend the cause first.`;
  const clear = action(
    `clear-${name}`,
    isTrip ? "Clear the trip" : "Let it take jobs",
    () => send("POST", path`rigs/${name}/clear`),
    { confirm },
  );
  return callout(
    isTrip ? "bad" : "wary",
    [isTrip ? "✕ " : "■ ", typed(name), isTrip ? " has tripped." : " is switched off."],
    hold.reason,
    h(
      "div.row",
      note(`Since ${moment(hold.since)}. It takes no job until somebody clears it.`),
      mayControl() && clear,
    ),
  );
}

const ENDED_EARLY = ["interrupted", "aborted", "failed"];

export function jobControls(job) {
  if (!mayControl()) return null;
  const steer = (verb, label, more, id = verb) =>
    action(`${id}-${job.id}`, label, () => send("POST", path`jobs/${job.id}/${verb}`), {
      name: `${label} job ${job.id}`,
      ...more,
    });
  if (ENDED_EARLY.includes(job.state)) {
    return steer("resume", "Resume", {
      confirm: `Queue job ${job.id} again, to finish its run? The same device must still be in the rig.`,
    });
  }
  if (job.ended) return null;
  if (job.request === "abort") return note("Aborting…");
  const isHeld = job.state === "paused";
  return [
    // One id for both, so that the keyboard's focus stays on it.
    steer(
      isHeld ? "resume" : "pause",
      isHeld ? "Resume" : job.request ? "Pausing…" : "Pause",
      { disabled: !isHeld && job.request },
      "hold",
    ),
    job.started
      ? steer("abort", "Abort", {
          confirm: `Abort job ${job.id}? Its sweeps are kept, and the rig takes its next job.`,
        })
      : steer("cancel", "Cancel", { confirm: `Take job ${job.id} out of the queue?` }),
  ];
}

/** `queued` are the jobs that wait for the same rig. One that has begun its run keeps its place. */
export function moveControls(job, queued) {
  if (!mayControl() || !job.position || job.started || queued.length < 2) return null;
  const move = (label, way, position) =>
    action(`${way}-${job.id}`, label, () => send("PATCH", path`jobs/${job.id}`, { position }), {
      name: `Move job ${job.id} ${way}`,
      disabled: !queued.some((other) => other.position === position && !other.started),
    });
  return [move("↑", "up", job.position - 1), move("↓", "down", job.position + 1)];
}

export function newJobLink(rig, view = "submit", label = "New job") {
  if (!mayControl()) return null;
  const element = link(view, { rig }, label);
  element.className = view === "submit" ? "button primary" : "button";
  return element;
}
