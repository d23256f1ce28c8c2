// What the plugins found.

import { h } from "../core/dom.js";
import { quantity } from "../core/format.js";
import { badge, facts, note } from "./widgets.js";

export function resultList(results) {
  return Object.entries(results).map(([method, { status, values, messages }]) =>
    h(
      "div.result",
      h("h3", method, " ", badge(status)),
      facts(
        Object.entries(values).map(([name, item]) => [name, quantity(item)]),
        "values",
      ),
      messages.map((message) => note(message)),
    ),
  );
}

/** Every "method.value" that these results hold. */
export function valueNames(resultSets) {
  const names = new Set();
  for (const results of resultSets) {
    for (const [method, result] of Object.entries(results)) {
      for (const name of Object.keys(result.values)) names.add(`${method}.${name}`);
    }
  }
  return [...names];
}

/** The value with its result's status, or undefined if there is none to be trusted at all. */
export function valueOf(results, name) {
  for (const [method, { status, values }] of Object.entries(results)) {
    const item = name.startsWith(`${method}.`) && values[name.slice(method.length + 1)];
    if (item && item.value !== null && status !== "failed") return { ...item, status };
  }
}

export function valueText(item) {
  return item ? `${quantity(item)}${item.status === "doubtful" ? " (doubtful)" : ""}` : "–";
}

export const isBandGap = (name) => name.includes(".Eg");
