// A new job, from a form or from TOML. The daemon checks it as it is typed.

import { go } from "../core/address.js";
import { get, path, send } from "../core/api.js";
import { h, show } from "../core/dom.js";
import { count, duration } from "../core/format.js";
import { action, notify } from "../parts/actions.js";
import { CampaignForm } from "../parts/campaign-form.js";
import { blame, choiceField, group, numberOf, textField, tomlField } from "../parts/form.js";
import { note, options, typed } from "../parts/widgets.js";

const TYPING_MS = 350;
const STARTER = {
  temperature: { points_C: [25, 45, 65] },
  sweep: { start_V: 0, stop_V: 0.8, points: 81, compliance_A: 0.004 },
};

export function submitView(parameters) {
  const [rig, origin] = [choiceField("rig", "Rig"), choiceField("campaign", "Start from")];
  const priority = textField("priority", "Priority", "Higher goes first.");
  const notBefore = textField(
    "not_before",
    "Not before",
    "As soon as it can, if empty.",
    "datetime-local",
  );
  const [form, toml] = [new CampaignForm(), tomlField("Campaign as TOML")];
  const fields = [rig, origin, priority, notBefore, ...form.fields];
  const [modes, outcome] = [
    h("div.switch", { role: "group", "aria-label": "Edit as" }),
    h("div.card.outcome"),
  ];
  const editors = h("div", { oninput: () => edited() }, form.element, toml.element);
  const where = group("Where and when", [rig, origin, priority, notBefore]);
  const element = h(
    "form.stack.medium",
    { onsubmit: (event) => event.preventDefault() },
    h("h1", "New job"),
    h("div.card.stack", where, modes, editors),
    outcome,
  );
  let stored, timer, checked, underWay;
  // Which of the editors holds the campaign: "stored" until one is typed in, then "form" or "toml".
  let holder;
  let mode = "form";
  let edition = 0;

  const content = () => (holder === "form" ? { tables: form.tables } : { toml: toml.value });
  const proposal = () => ({
    rig: rig.value,
    ...(holder === "stored"
      ? { campaign: origin.value }
      : { ...content(), name: origin.value || null }),
  });

  function load() {
    const chosen = stored.find(({ name }) => name === origin.value);
    holder = chosen ? "stored" : "form";
    form.tables = chosen?.tables ?? STARTER;
    toml.value = chosen?.toml;
    if (chosen && !chosen.tables) mode = "toml";
    check(0);
  }

  function edited() {
    holder = mode;
    check(TYPING_MS);
  }

  function check(delay_ms) {
    const mine = ++edition;
    checked = null;
    render();
    clearTimeout(timer);
    timer = setTimeout(async () => {
      // One check at a time, so that quick typing cannot take all the browser's connections.
      await underWay;
      if (mine !== edition) return;
      underWay = send("POST", "validate", proposal()).catch((error) => ({
        error: error.message,
        key: error.key,
        mayPass: error.status !== 422,
      }));
      const found = await underWay;
      if (mine !== edition) return;
      checked = found;
      // The editor that is out of sight follows the one in use.
      if (holder === "form" && found.toml) toml.value = found.toml;
      if (holder === "toml" && found.tables) form.tables = found.tables;
      render();
    }, delay_ms);
  }

  function render() {
    // Until the daemon has answered, the other editor still holds an older campaign.
    const canSwitch = Boolean(checked?.tables) || holder === "stored";
    const choose = (wanted) => () => {
      if (!canSwitch && wanted !== holder) return;
      mode = wanted;
      render();
    };
    const tab = (name, label) =>
      h(
        "button",
        {
          type: "button",
          "aria-pressed": String(mode === name),
          "aria-disabled": String(!canSwitch && name !== holder),
          onclick: choose(name),
        },
        label,
      );
    show(modes, tab("form", "Form"), tab("toml", "TOML"));
    form.element.hidden = mode !== "form";
    toml.element.hidden = mode !== "toml";
    const guilty = checked && blame(fields, checked.key, checked.error);
    if (checked) {
      toml.blame(!guilty && !checked.mayPass && checked.error?.replace(/^.*?\.toml: /, ""));
    }
    const disabled = !checked?.valid;
    const buttons = [
      action("save", "Store campaign…", save, { disabled }),
      action("submit", "Queue it", submit, { kind: "primary", disabled }),
    ];
    show(outcome, h("div", { role: "status" }, verdict(checked, guilty)), h("div.row", buttons));
  }

  async function submit() {
    // A date without its time reads as empty, and the job would start at once.
    if (notBefore.control.validity.badInput) {
      notBefore.blame("Give both the date and the time, or neither.");
      return notBefore.control.focus();
    }
    const not_before = notBefore.value ? new Date(notBefore.value).toISOString() : null;
    try {
      const job = await send("POST", "jobs", {
        ...proposal(),
        priority: numberOf(priority.value) ?? 0,
        not_before,
      });
      notify("good", `✓ Job ${job.id} is queued.`);
      const startsNow =
        job.position <= 1 &&
        job.estimated_start &&
        Date.parse(job.estimated_start) - Date.parse(job.submitted) < 5000;
      go(startsNow ? "rigs" : "queue", startsNow ? { rig: job.rig } : {});
    } catch (error) {
      const guilty = blame(fields, error.key, error.message);
      if (!guilty) throw error;
      guilty.control.focus();
    }
  }

  async function save() {
    const name = prompt(
      "Store this campaign, for later jobs and for schedules, under the name:",
      checked.plan.name,
    )?.trim();
    const isTaken = stored.some((campaign) => campaign.name === name);
    if (
      !name ||
      (isTaken &&
        !confirm(`Replace the stored campaign ${name}? Its schedules will run the new one.`))
    )
      return;
    await send("PUT", path`campaigns/${name}`, content());
    notify("good", `✓ The campaign ${name} is stored.`);
    await offer(name);
  }

  async function offer(name) {
    stored = await get("campaigns");
    show(
      origin.control,
      options([...stored.map((campaign) => [campaign.name]), ["", "A new campaign"]]),
    );
    if (name) origin.value = name;
    load();
  }

  async function refresh() {
    if (stored) return checked?.mayPass && check(0);
    const rigs = await get("rigs");
    show(
      rig.control,
      options(
        rigs.map(({ name }) => [name]),
        parameters.rig,
      ),
    );
    await offer();
  }

  rig.control.onchange = () => check(0);
  origin.control.onchange = load;
  toml.element.hidden = form.element.hidden = true;
  show(outcome, note("Loading…"));
  return { title: "New job", element, refresh };
}

function verdict(checked, guilty) {
  if (!checked) return note("Checking…");
  if (guilty)
    return h(
      "p.error",
      "✕ It cannot run as it is: ",
      h(
        "button.quiet",
        { type: "button", onclick: () => guilty.control.focus() },
        "go to the error",
      ),
    );
  if (!checked.valid) return h("p.error", `✕ ${checked.error.replace(/^.*?\.toml: /, "")}`);
  const { duration_s, planned_sweeps, device, warnings } = checked.plan;
  return [
    h(
      "p",
      h("strong.big", `About ${duration(duration_s)}`),
      ` for ${count(planned_sweeps, "sweep")}`,
      device && [" of ", typed(device)],
    ),
    warnings.map((warning) => h("p.warning", `! ${warning}`)),
  ];
}
