// Pieces of a run that several views show.

import { download, path } from "../core/api.js";
import { h } from "../core/dom.js";
import { celsius, duration, localTime, quantity } from "../core/format.js";
import { action } from "./actions.js";
import { badge, callout, card, folded, note, table } from "./widgets.js";

const DOWNLOADS = {
  report: "Report",
  hdf5: "HDF5",
  csv: "CSV of readings",
  results: "CSV of results",
  spice: "SPICE card",
};
const MOST_CHECKS = 30;
const MOST_WARNINGS = 5;
const WORST_FIRST = ["fail", "marginal", "pass"];

export const isLive = ({ state }) => state === "running" || state === "paused";

export function downloads(run) {
  const button = ([kind, label]) =>
    action(
      `download-${kind}-${run.id}`,
      `↓ ${label}`,
      () => download(path`runs/${run.id}/download/${kind}`),
      {
        kind: kind === "report" ? "primary" : "plain",
        name: `Download ${label}`,
      },
    );
  return h("div.row", Object.entries(DOWNLOADS).map(button));
}

export function endingCallout({ state, reason }) {
  if (!reason) return null;
  return state === "failed"
    ? callout("bad", "✕ The run failed.", reason)
    : callout("wary", "! The run ended early.", reason);
}

/** Without those that the reason for the run's end, shown above them, already holds. */
export function warningsCallout({ warnings, reason }) {
  const texts = warnings.filter((text) => !reason?.includes(text));
  if (!texts.length) return null;
  const more = texts.length - MOST_WARNINGS;
  const lines = texts.slice(0, MOST_WARNINGS).map((text) => h("p", text));
  return callout("wary", "! Warnings", null, lines, more > 0 && note(`And ${more} more.`));
}

export function checksCard({ checks }) {
  if (!checks.length) return null;
  const worst = [...checks].sort(
    (a, b) => WORST_FIRST.indexOf(a.verdict) - WORST_FIRST.indexOf(b.verdict),
  );
  const title =
    checks.length > MOST_CHECKS
      ? `Limits: the worst ${MOST_CHECKS} of ${checks.length} checks`
      : "Limits";
  return card(
    title,
    h(
      "ul.lines",
      worst
        .slice(0, MOST_CHECKS)
        .map(({ verdict, message }) => h("li", badge(verdict), h("span", message))),
    ),
  );
}

export function limitsText(limits, unit) {
  if (!limits) return "–";
  const shown = (value) => quantity({ value, unit });
  const bounds = { min: "≥", max: "≤", max_drift: "drift ≤" };
  return Object.entries(bounds)
    .filter(([key]) => limits[key] !== null)
    .map(([key, sign]) => `${sign} ${shown(limits[key])}`)
    .join(", ");
}

export const atTemperature = (kelvin) => (kelvin === null ? "" : ` at ${celsius(kelvin, 1)}`);

export function logCard(remarks) {
  if (!remarks.length) return null;
  const LEVELS = { warning: "Warning: ", error: "Error: " };
  return folded(
    "Log, newest first",
    table([...remarks].reverse(), [
      ["Time", ({ date }) => h("span.whole", date && localTime(date))],
      ["Rig's clock", ({ time_s }) => h("span.whole", duration(time_s))],
      ["Event", ({ level, text }) => [LEVELS[level] && h("strong", LEVELS[level]), text]],
    ]),
  );
}
