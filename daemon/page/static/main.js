// Signs in, opens the view that the address names, and keeps it fresh.

import { Chart, loadPlotly } from "./charts/chart.js";
import { go, place } from "./core/address.js";
import { abandonReads, mayControl, probe, session, setToken } from "./core/api.js";
import { h, show } from "./core/dom.js";
import { repeat } from "./core/pulse.js";
import { isUnreachable, showConnection, showFrame } from "./parts/frame.js";
import { callout } from "./parts/widgets.js";
import { compareView } from "./views/compare.js";
import { deviceView } from "./views/device.js";
import { queueView } from "./views/queue.js";
import { rigsView } from "./views/rigs.js";
import { runView } from "./views/run.js";
import { runsView } from "./views/runs.js";
import { scheduleView } from "./views/schedule.js";
import { signInView } from "./views/signin.js";
import { submitView } from "./views/submit.js";

// Each takes the address's parameters, and gives {title, element, refresh, period_ms}.
const VIEWS = new Map([
  ["rigs", rigsView],
  ["queue", queueView],
  ["runs", runsView],
  ["run", runView],
  ["compare", compareView],
  ["device", deviceView],
]);
const CONTROL_VIEWS = new Map([
  ["submit", submitView],
  ["schedule", scheduleView],
]);

const main = document.querySelector("main");
let stopView = () => {};
let stopWatching = () => {};

function onAddress() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token === null) return session.access && openPlace();
  // Out of the address bar, where it would be bookmarked and seen over a shoulder.
  history.replaceState(null, "", location.pathname);
  signIn(token);
}

function signIn(token, complaint) {
  stopWatching();
  setToken(token);
  showFrame([], signOut);
  showConnection(true);
  if (!token) return open(() => signInView(signIn, complaint));
  open(() => ({ title: "Signing in", element: h("p.note", "Signing in…") }));
  stopWatching = repeat(() => watch(token), 2000);
}

function signOut() {
  go("rigs");
  signIn(null);
}

async function watch(token) {
  try {
    const access = session.access ?? (await probe("access"));
    const rigs = await probe("rigs");
    if (token !== session.token) return;
    const isNew = !session.access;
    session.access = access;
    showFrame(rigs, signOut);
    showConnection(true);
    if (isNew) openPlace();
  } catch (error) {
    if (token !== session.token) return;
    if (error.status === 401)
      signIn(null, "The daemon does not accept that token. It may have a new one.");
    else showConnection(false, error.status === 0 ? "" : error.message);
  }
}

function openPlace() {
  const { view, parameters } = place();
  const make = VIEWS.get(view) ?? (mayControl() && CONTROL_VIEWS.get(view));
  open(() => (make || rigsView)(parameters));
  showFrame();
}

function open(makeView) {
  stopView();
  abandonReads();
  Chart.closeAll();
  const { title, element, refresh, period_ms = 2000 } = makeView();
  const problem = h("div", { role: "alert" });
  document.title = `${title} · thermiv`;
  main.replaceChildren(problem, element);
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
  async function round() {
    try {
      await refresh?.();
      show(problem);
      element.hidden = false;
    } catch (error) {
      if (error.status === undefined) throw error;
      // The frame already says so, and what is on show is worth keeping.
      if (isUnreachable() || [0, 401].includes(error.status)) return;
      show(problem, callout("bad", "This cannot be shown.", error.message));
      element.hidden = error.status === 404;
    }
  }
  stopView = repeat(round, period_ms);
}

addEventListener("hashchange", onAddress);
if (location.hash.startsWith("#token=")) onAddress();
else signIn(session.token);
// Early, so that the first chart need not wait. A chart that cannot have it says so itself.
loadPlotly().catch(() => {});
