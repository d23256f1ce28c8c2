// Past runs: search them, open one, or tick two to overlay.

import { go, remember } from "../core/address.js";
import { get } from "../core/api.js";
import { h, show } from "../core/dom.js";
import { count, duration, moment } from "../core/format.js";
import { refreshNow } from "../core/pulse.js";
import { choiceField, textField } from "../parts/form.js";
import { isBandGap, valueNames, valueOf, valueText } from "../parts/results.js";
import { deviceLink, link, note, options, outcome, pager, table, typed } from "../parts/widgets.js";

const PAGE = 25;

export function runsView(parameters) {
  const fields = [
    textField("search", "Device or campaign", null, "search"),
    textField("since", "From", null, "date"),
    textField("until", "To", null, "date"),
    choiceField(
      "verdict",
      "Verdict",
      options([
        ["", "Any"],
        ["pass", "Pass"],
        ["marginal", "Marginal"],
        ["fail", "Fail"],
      ]),
    ),
  ];
  fields[0].control.maxLength = 200;
  for (const field of fields) field.value = parameters[field.key];
  const [tools, list] = [h("div.row"), h("div.card")];
  const filters = () => Object.fromEntries(fields.map(({ key, value }) => [key, value]));
  let offset = Math.max(parseInt(parameters.offset) || 0, 0);
  let ticked = [];
  let found;

  function turnTo(wanted) {
    offset = wanted;
    remember({ ...filters(), offset: offset || null });
    refreshNow();
  }

  async function refresh() {
    const { since, until, ...rest } = filters();
    found = await get("runs", {
      ...rest,
      since: midnight(since, 0),
      until: midnight(until, 1),
      limit: PAGE,
      offset,
    });
    render();
  }

  function tick({ id }) {
    const onchange = (event) => {
      ticked = event.target.checked
        ? [...ticked, id].slice(-2)
        : ticked.filter((other) => other !== id);
      render();
    };
    return h("input", {
      type: "checkbox",
      id: `tick-${id}`,
      value: id,
      "aria-label": `Overlay run ${id}`,
      onchange,
    });
  }

  function render() {
    const { runs, total, unindexed } = found;
    const isPair = ticked.length === 2;
    const overlay = () => isPair && go("compare", { a: ticked[0], b: ticked[1] });
    const label = isPair
      ? `Overlay runs ${ticked.join(" and ")}`
      : ticked.length
        ? "Tick one more to overlay"
        : "Tick two to overlay";
    show(
      tools,
      total + ticked.length > 1 &&
        h(
          isPair ? "button.primary" : "button",
          { "aria-disabled": String(!isPair), onclick: overlay },
          label,
        ),
    );
    const columns = [
      [
        "Run",
        (run) =>
          h(
            "span.row.together",
            tick(run),
            link("run", { id: run.id }, `${run.id}. `, typed(run.name)),
          ),
      ],
      ["Device", (run) => deviceLink(run.device)],
      ["Started", (run) => h("span.whole", moment(run.started))],
      ["Rig", (run) => typed(run.rig)],
      ["Outcome", (run) => h("span.row", outcome(run))],
      [
        "Sweeps",
        (run) =>
          h(
            "span.whole",
            run.sweeps < run.planned_sweeps ? `${run.sweeps} of ${run.planned_sweeps}` : run.sweeps,
          ),
      ],
      ["Took", (run) => h("span.whole", duration(run.duration_s))],
      ["Band gap", bandGap],
    ];
    const none =
      Object.values(filters()).some(Boolean) || offset
        ? "No run matches this search."
        : "No runs yet. Each job leaves one here.";
    show(
      list,
      runs.length ? table(runs, columns) : note(none),
      pager(offset, PAGE, total, turnTo),
      unindexed > 0 && note(`${count(unindexed, "more file")} still to be read.`),
    );
    for (const box of list.querySelectorAll("input"))
      box.checked = ticked.includes(Number(box.value));
  }

  const search = h(
    "form.card.fields",
    { role: "search", oninput: () => turnTo(0), onsubmit: (event) => event.preventDefault() },
    fields.map(({ element }) => element),
  );
  show(list, note("Loading…"));
  return {
    title: "Runs",
    element: h("div.stack", h("div.heading", h("h1", "Runs"), tools), search, list),
    refresh,
    period_ms: 3000,
  };
}

/** The start of that day, or of a later one, on the browser's clock. A year half typed is no date. */
function midnight(day, later) {
  if (!/^2\d{3}-|^19[89]\d-/.test(day)) return null;
  const date = new Date(`${day}T00:00`);
  date.setDate(date.getDate() + later);
  return date.toISOString();
}

function bandGap({ results }) {
  const name = valueNames([results]).find(isBandGap);
  const item = name && valueOf(results, name);
  return item && [valueText(item), " ", h("span.note", name.split(".").at(-1))];
}
