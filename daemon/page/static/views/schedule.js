// A new schedule from a form, or a stored one as TOML, which keeps its comments.

import { go } from "../core/address.js";
import { Refusal, get, path, send } from "../core/api.js";
import { h, show } from "../core/dom.js";
import { moment } from "../core/format.js";
import { notify } from "../parts/actions.js";
import { blame, choiceField, group, numberOf, textField, tomlField } from "../parts/form.js";
import { link, options, typed } from "../parts/widgets.js";

export function scheduleView({ name }) {
  const editor = name ? tomlEditor(name) : formEditor();
  const problem = h("p.error", { role: "alert" });
  const button = h("button.primary", "Save");
  let isLoaded = false;

  async function onsubmit(event) {
    event.preventDefault();
    button.setAttribute("aria-busy", "true");
    try {
      const [wanted, body] = await editor.read();
      const { next_fire } = await send("PUT", path`schedules/${wanted}`, body);
      notify(
        "good",
        `✓ The schedule ${wanted} is saved. ${next_fire ? `It fires next ${moment(next_fire)}.` : "It is not due to fire."}`,
      );
      go("queue");
    } catch (error) {
      const guilty = blame(editor.fields, error.key, error.message);
      show(problem, !guilty && `✕ ${error.message}`);
      guilty?.control.focus();
    }
    button.removeAttribute("aria-busy");
  }

  async function refresh() {
    if (!isLoaded) await editor.load();
    isLoaded = true;
  }

  const title = h("h1", name ? ["Schedule ", typed(name)] : "New schedule");
  const content = h(
    "div.card.stack",
    editor.element,
    problem,
    h("div.row", button, link("queue", {}, "Back to the queue")),
  );
  return {
    title: "Schedule",
    element: h("form.stack.medium", { onsubmit }, title, content),
    refresh,
  };
}

function tomlEditor(name) {
  const toml = tomlField("Schedule as TOML");
  toml.control.rows = 14;
  const load = async () => (toml.value = (await get(path`schedules/${name}`)).toml);
  return { element: toml.element, fields: [], load, read: () => [name, { toml: toml.value }] };
}

function formEditor() {
  const name = textField("schedule", "Name");
  const [campaign, rig] = [choiceField("campaign", "Stored campaign"), choiceField("rig", "Rig")];
  const kind = choiceField(
    "kind",
    "Repeats",
    options([
      ["cron", "By cron"],
      ["every_s", "At an interval"],
      ["at", "Once"],
    ]),
  );
  const rules = [
    textField("cron", "Cron", "Minute, hour, day, month, weekday."),
    textField("every_s", "Every (s)", "3600 is an hour."),
    textField("at", "At", null, "datetime-local"),
  ];
  const zone = textField("timezone", "Time zone", "The daemon's own, if empty.");
  rules[0].value = "0 22 * * 1-5";
  zone.value = Intl.DateTimeFormat().resolvedOptions().timeZone;
  kind.control.onchange = () =>
    rules.forEach((rule) => (rule.element.hidden = rule.key !== kind.value));
  kind.control.onchange();

  async function load() {
    for (const [field, where] of [
      [campaign, "campaigns"],
      [rig, "rigs"],
    ]) {
      show(field.control, options((await get(where)).map((each) => [each.name])));
    }
  }

  async function read() {
    const [wanted, rule] = [name.value.trim(), rules.find(({ key }) => key === kind.value)];
    if (!/^[\p{L}\p{N}_][^/]*$/u.test(wanted))
      throw new Refusal(
        "Give it a name that starts with a letter or digit, with no slash.",
        422,
        name.key,
      );
    if (!rule.value.trim()) throw new Refusal("Say when it is to run.", 422, rule.key);
    if ((await get("schedules")).some((other) => other.name === wanted))
      throw new Refusal("A schedule has this name already; choose another.", 422, name.key);
    const when = rule.key === "every_s" ? numberOf(rule.value) : rule.value;
    return [
      wanted,
      {
        tables: {
          campaign: campaign.value,
          rig: rig.value,
          [rule.key]: when,
          timezone: zone.value.trim() || undefined,
        },
      },
    ];
  }

  const element = h(
    "div.stack",
    group("What", [name, campaign, rig]),
    group("When", [kind, ...rules, zone]),
  );
  return { element, fields: [name, campaign, rig, ...rules, zone], load, read };
}
