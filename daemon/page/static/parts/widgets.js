// The small pieces that every view is made of.

import { addressOf } from "../core/address.js";
import { h } from "../core/dom.js";
import { capitalised, deviceName } from "../core/format.js";

// A sign and a word go with every colour.
const LOOKS = {
  good: { pass: "✓", complete: "✓", ok: "✓" },
  busy: { running: "▸", securing: "…" },
  wary: { marginal: "!", doubtful: "?", paused: "‖", interrupted: "!", off: "■", missing: "?" },
  bad: { fail: "✕", failed: "✕", tripped: "✕" },
};
const WORDS = {
  ok: "OK",
  off: "outputs off",
  securing: "making safe",
  missing: "rig file missing",
};

export function badge(state, word = WORDS[state] ?? state) {
  if (!state) return null;
  const tone = Object.keys(LOOKS).find((name) => state in LOOKS[name]) ?? "plain";
  const sign = h("span", { "aria-hidden": "true" }, LOOKS[tone]?.[state] ?? "○");
  return h(`span.badge.${tone}`, sign, " ", capitalised(word));
}

/** Of a run or a job. A device that fails its limits is not to be confused with a run that failed. */
export function outcome({ state, verdict }) {
  const isPlain = verdict && state === "complete";
  return [!isPlain && badge(state, state === "failed" ? "run failed" : state), badge(verdict)];
}

/** Somebody's own words, with their spaces and their direction of writing kept. */
export const typed = (text) => h("bdi", text);
export const link = (view, parameters, ...label) =>
  h("a", { href: addressOf(view, parameters) }, label);
export const deviceLink = (name) =>
  name ? link("device", { name }, typed(name)) : deviceName(name);
export const note = (...text) => h("p.note", text);
export const card = (title, ...content) => h("section.card", title && h("h2", title), content);
export const folded = (title, ...content) => h("details.card", h("summary", title), content);

export function callout(tone, title, ...content) {
  return h(`div.callout.${tone}`, h("p", h("strong", title), " ", content[0]), content.slice(1));
}

/** `[[label, value], ...]` */
export function facts(pairs, kind = "facts") {
  return h(
    `dl.${kind}`,
    pairs.filter(Boolean).map(([label, value]) => h("div", h("dt", label), h("dd", value))),
  );
}

/** `columns` is `[[heading, cell of a row], ...]`. On a phone each row becomes a block. */
export function table(rows, columns) {
  const present = columns.filter(Boolean);
  const cells = (row) =>
    present.map(([heading, cell]) => h("td", { "data-label": heading }, cell(row)));
  return h(
    "div.scroller",
    h(
      "table",
      h(
        "thead",
        h(
          "tr",
          present.map(([heading]) => h("th", { scope: "col" }, heading)),
        ),
      ),
      h(
        "tbody",
        rows.map((row) => h("tr", cells(row))),
      ),
    ),
  );
}

/** `choices` is `[[value, label], ...]`. */
export const options = (choices, chosen) =>
  choices.map(([value, label = value]) =>
    h("option", { value, selected: value === chosen }, label),
  );

export function picker(label, choices, chosen, choose) {
  const onchange = (event) => choose(event.target.value);
  return h("label.picker", h("span", label), h("select", { onchange }, options(choices, chosen)));
}

export function pager(offset, size, total, turnTo) {
  if (total <= size) return null;
  const turn = (label, to) => {
    const isPossible = to >= 0 && to < total;
    return h(
      "button",
      {
        type: "button",
        "aria-disabled": String(!isPossible),
        onclick: () => isPossible && turnTo(to),
      },
      label,
    );
  };
  const shown = `${offset + 1} to ${Math.min(offset + size, total)} of ${total.toLocaleString("en")}`;
  return h(
    "div.row.pager",
    turn("Previous", offset - size),
    h("span.note", shown),
    turn("Next", offset + size),
  );
}
