// Fields, each with a place for its own error.

import { h, show } from "../core/dom.js";

export class Field {
  #error = h("p.error");

  /** `control` is the input, select or textarea. */
  constructor(key, label, control, hint) {
    const id = `field-${key}`;
    Object.assign(this, { key, control });
    Object.assign(control, { id, spellcheck: false, autocomplete: "off", autocapitalize: "off" });
    this.#error.id = `${id}-error`;
    control.setAttribute("aria-describedby", `${id}-error ${id}-hint`);
    this.element = h(
      "div.field",
      h("label", { for: id }, label),
      control,
      this.#error,
      hint && h("p.note", { id: `${id}-hint` }, hint),
    );
  }

  get value() {
    return this.control.value;
  }

  set value(text) {
    this.control.value = text ?? "";
  }

  get isShown() {
    return !this.element.closest("[hidden]");
  }

  blame(sentence) {
    this.control.setAttribute("aria-invalid", Boolean(sentence));
    show(this.#error, sentence && `✕ ${sentence}`);
  }
}

export const textField = (key, label, hint, type = "text") =>
  new Field(key, label, h("input", { type }), hint);
export const choiceField = (key, label, choices = [], hint = null) =>
  new Field(key, label, h("select", choices), hint);
export const tomlField = (label) =>
  new Field("toml", label, h("textarea", { rows: 22, wrap: "off" }));
export const group = (title, fields) =>
  h(
    "fieldset",
    h("legend", title),
    h(
      "div.fields",
      fields.map(({ element }) => element),
    ),
  );

/** Puts the sentence beside the field that the daemon's key names, and clears the rest. Gives that field. */
export function blame(fields, key, sentence) {
  const guilty = fields.find(
    (field) => field.isShown && field.key === key?.replace(/\[\d+\]$/, ""),
  );
  // The file and the key mean nothing to somebody who fills in a form.
  const plain = sentence
    ?.replace(/^.*?\.toml: /, "")
    .replace(`'${key}'`, (quoted) =>
      quoted.includes("[") ? `Item ${key.match(/\d+(?=\])/)}` : "This",
    );
  for (const field of fields) field.blame(field === guilty && plain);
  return guilty;
}

/** What is no number goes on as text, for the daemon to refuse in its own words. */
export function numberOf(text) {
  const plain = text.trim().replace("−", "-");
  if (!plain) return undefined;
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(plain) && Number.isFinite(Number(plain))
    ? Number(plain)
    : text;
}

/** "22,5" may have a decimal comma, so it is never taken for two numbers. */
export function numbersOf(text) {
  const items = text.split(/^[^\s;]*,[^\s;]*,[^\s;]*$/.test(text.trim()) ? "," : /,?\s+|;|,$/);
  const numbers = items.map(numberOf).filter((item) => item !== undefined);
  return numbers.length ? numbers : undefined;
}
