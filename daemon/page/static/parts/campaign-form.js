// A campaign as a form. Keys that have no field pass through it untouched.

import { h, show } from "../core/dom.js";
import { choiceField, group, numberOf, numbersOf, textField } from "./form.js";
import { note, options } from "./widgets.js";

const asText = (text) => text || undefined;
const asWords = (text) => (text.trim() ? text.split(/[,\s]+/).filter(Boolean) : undefined);
const OTHER_UNIT = { V: "A", A: "V" };

export class CampaignForm {
  #rest = {};
  #kept = h("div");
  #steps = choiceField(
    "temperature",
    "Steps",
    options([
      ["range", "A range"],
      ["list", "A list"],
      ["none", "None: stage off"],
    ]),
  );
  #source = choiceField(
    "sweep.source",
    "Source",
    options([
      ["voltage", "Voltage"],
      ["current", "Current"],
    ]),
  );
  // Each is a field, how its text is read, and when it applies.
  #entries = [];

  constructor() {
    const add = (key, label, read, { when = () => true, hint } = {}) => {
      const field = textField(key, label, hint);
      this.#entries.push({ field, read, when });
      return field;
    };
    const stepping = (kind) => ({ when: () => this.#steps.value === kind });
    const sourcing = (source, unit) => {
      const when = () => this.#source.value === source;
      return [
        add(`sweep.start_${unit}`, `From (${unit})`, numberOf, { when }),
        add(`sweep.stop_${unit}`, `To (${unit})`, numberOf, { when }),
        add(`sweep.compliance_${OTHER_UNIT[unit]}`, `Compliance (${OTHER_UNIT[unit]})`, numberOf, {
          when,
        }),
      ];
    };
    this.element = h(
      "div.stack",
      group("Names", [
        add("device", "Device", asText, { hint: "Its history goes by this name." }),
        add("name", "Campaign", asText),
      ]),
      group("Temperature", [
        this.#steps,
        add("temperature.start_C", "From (°C)", numberOf, stepping("range")),
        add("temperature.stop_C", "To (°C)", numberOf, stepping("range")),
        add("temperature.step_C", "Step (°C)", numberOf, stepping("range")),
        add("temperature.points_C", "Temperatures (°C)", numbersOf, {
          ...stepping("list"),
          hint: "As 25, 45, 65",
        }),
        add("cycles", "Cycles", numberOf, { hint: "Once, if empty." }),
      ]),
      group("Sweep", [
        this.#source,
        ...sourcing("voltage", "V"),
        ...sourcing("current", "A"),
        add("sweep.points", "Points", numberOf),
      ]),
      group("Extraction", [
        add("extract.sweep", "For each sweep", asWords, {
          hint: "diode, if empty. A lit cell wants solar.",
        }),
        add("extract.run", "Across the sweeps", asWords, { hint: "bandgap, if empty." }),
      ]),
      this.#kept,
    );
    this.element.addEventListener("input", () => this.#arrange());
    this.fields = [this.#steps, this.#source, ...this.#entries.map(({ field }) => field)];
  }

  set tables(given) {
    const rest = (this.#rest = structuredClone(given));
    this.#steps.value = !rest.temperature ? "none" : rest.temperature.points_C ? "list" : "range";
    this.#source.value = take(rest, "sweep.source") === "current" ? "current" : "voltage";
    for (const { field } of this.#entries) {
      const value = take(rest, field.key, (found) => !Array.isArray(found) || found.length);
      field.value = Array.isArray(value) ? value.join(", ") : value;
    }
    const names = Object.entries(rest).flatMap(([table, keys]) => {
      if (Array.isArray(keys)) return `${keys.length} × [[${table}]]`;
      return keys?.constructor === Object
        ? Object.keys(keys).map((key) => `${table}.${key}`)
        : table;
    });
    show(
      this.#kept,
      names.length > 0 && note(`Kept as well, and shown under TOML: ${names.join(", ")}.`),
    );
    this.#arrange();
  }

  get tables() {
    const tables = structuredClone(this.#rest);
    for (const { field, read, when } of this.#entries) {
      if (field.key === "sweep.start_V") put(tables, "sweep.source", this.#source.value);
      if (field.key === "temperature.start_C") put(tables, "temperature", tables.temperature ?? {});
      if (when()) put(tables, field.key, read(field.value));
    }
    if (this.#steps.value === "none") delete tables.temperature;
    return tables;
  }

  #arrange() {
    for (const { field, when } of this.#entries) field.element.hidden = !when();
  }
}

/** Removes the key and gives its value, if it is one that a field can show. */
function take(tables, key, canShow = () => true) {
  const [name, table] = key.split(".").reverse();
  const holder = table ? tables[table] : tables;
  const value = holder?.[name];
  if (value === undefined || !canShow(value)) return undefined;
  delete holder[name];
  return value;
}

function put(tables, key, value) {
  if (value === undefined) return;
  const [name, table] = key.split(".").reverse();
  if (table && tables[table]?.constructor !== Object) tables[table] = {};
  (table ? tables[table] : tables)[name] = value;
}
