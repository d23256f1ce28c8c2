// Buttons that ask something of the daemon, and the notices that say what came of it.

import { h, show } from "../core/dom.js";
import { refreshNow } from "../core/pulse.js";

const NOTICE_MS = 6000;
const MOST_NOTICES = 3;

const underWay = new Set();
let notices = [];

/** Good news goes by itself. Any other stays until it is dismissed. */
export function notify(tone, text) {
  const notice = { tone, text };
  setNotices([...notices.filter((other) => other.text !== text), notice].slice(-MOST_NOTICES));
  if (tone === "good") setTimeout(() => dismiss(notice), NOTICE_MS);
  return notice;
}

export const dismiss = (notice) => setNotices(notices.filter((other) => other !== notice));

function setNotices(wanted) {
  notices = wanted;
  const line = (notice) =>
    h(
      `div.strip.${notice.tone}`,
      h("span", notice.text),
      h("button.quiet", { onclick: () => dismiss(notice) }, "Dismiss"),
    );
  show(document.getElementById("notices"), notices.map(line));
}

/** `confirm` is a question to ask first, and `name` tells it from its like in other rows. */
export function action(
  id,
  label,
  task,
  { kind = "plain", confirm, name, disabled, isRepeatable } = {},
) {
  async function onclick(event) {
    const button = event.currentTarget;
    if (disabled || (underWay.has(id) && !isRepeatable) || (confirm && !window.confirm(confirm)))
      return;
    underWay.add(id);
    button.setAttribute("aria-busy", "true");
    try {
      await task();
    } catch (error) {
      notify("bad", `${name ?? label}: ${error.message}`);
    } finally {
      underWay.delete(id);
      button.removeAttribute("aria-busy");
      refreshNow();
    }
  }
  const states = { "aria-busy": underWay.has(id) && "true", "aria-disabled": disabled && "true" };
  return h(`button.${kind}`, { id, type: "button", "aria-label": name, onclick, ...states }, label);
}
