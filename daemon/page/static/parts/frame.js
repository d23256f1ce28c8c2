// What stands around every view: the way to the others, "outputs off", and the state of the link.

import { addressOf, place } from "../core/address.js";
import { mayControl, session } from "../core/api.js";
import { h, show } from "../core/dom.js";
import { localTime } from "../core/format.js";
import { offButton } from "./controls.js";
import { link, typed } from "./widgets.js";

const TABS = [
  ["rigs", "Rigs", []],
  ["queue", "Queue", ["submit", "schedule"]],
  ["runs", "Runs", ["run", "compare", "device"]],
];

const connection = document.getElementById("connection");
const known = { rigs: [], signOut: null };
let answeredAt = null;

/** Without arguments, as it was last time. */
export function showFrame(rigs = known.rigs, signOut = known.signOut) {
  Object.assign(known, { rigs, signOut });
  const { access } = session;
  const here = (TABS.find(([view, , within]) => [view, ...within].includes(place().view)) ??
    TABS[0])[0];
  const tabs = TABS.map(([view, label]) =>
    h("a", { href: addressOf(view), "aria-current": view === here && "page" }, label),
  );
  const tripped = rigs.filter(({ hold }) => hold?.kind === "tripped");
  show(
    document.getElementById("bar"),
    h(
      "span.brand",
      h("img", { src: "page/icon.svg", alt: "", width: 26, height: 26 }),
      h("span", "thermiv"),
    ),
    access && h("nav", { "aria-label": "Views" }, tabs),
    access && (mayControl() ? offButton(rigs.length) : h("span.badge.plain", "Read only")),
  );
  show(
    document.getElementById("trips"),
    here !== "rigs" &&
      tripped.map(({ name }) =>
        h(
          "div.strip.bad",
          h("span", "✕ The rig ", link("rigs", { rig: name }, typed(name)), " has tripped."),
        ),
      ),
  );
  show(
    document.querySelector("footer"),
    access && [
      h("span", `thermiv ${access.version} on `, typed(access.computer)),
      h("button.quiet", { onclick: signOut }, "Sign out"),
    ],
  );
}

export const isUnreachable = () => document.body.classList.contains("stale");

export function showConnection(isUp, why = "") {
  document.body.classList.toggle("stale", !isUp);
  if (isUp) answeredAt = session.access && Date.now();
  const age = answeredAt
    ? `What you see is from ${localTime(answeredAt)}, and outputs cannot be switched off from here. `
    : "";
  show(
    connection,
    !isUp &&
      h(
        "div.strip.bad",
        h(
          "span",
          h("strong", "✕ The daemon cannot be reached. "),
          why,
          why && " ",
          age,
          "This page keeps trying.",
        ),
      ),
  );
}
