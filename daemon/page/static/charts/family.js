// The I-V family, on log and linear axes, coloured by temperature.

import { get, path } from "../core/api.js";
import { h } from "../core/dom.js";
import { celsius, count } from "../core/format.js";
import { Chart, colour, legend, titled } from "./chart.js";

const MOST_CURVES = 40;
const MOST_POINTS = 300;
const OVERFLOW = 2;
const ZERO_V = 5e-4;
const RAMP = ["cold", "cool", "warm", "hot"];

/** The sweeps of one run that get drawn: never more than an eye can tell apart. */
export class Family {
  curves = [];
  total = 0;
  every = 1;

  constructor(runId, most = MOST_CURVES) {
    Object.assign(this, { runId, most });
  }

  /** Fetches only what is new. */
  async growTo(total) {
    const every = stride(total, this.most);
    const kept =
      every === this.every ? this.curves.filter(({ number }) => (number - 1) % every === 0) : [];
    const page = await this.#fetch({ after: kept.at(-1)?.number ?? 0, every, limit: this.most });
    const curves = [...kept, ...page.curves];
    if (page.total > (curves.at(-1)?.number ?? 0)) curves.push(await this.one(page.total));
    Object.assign(this, { curves: curves.filter(Boolean), every, total: page.total });
  }

  async one(number) {
    return (await this.#fetch({ after: number - 1, limit: 1 })).curves[0];
  }

  #fetch(query) {
    return get(path`runs/${this.runId}/curves`, { ...query, max_points: MOST_POINTS });
  }
}

/** A prime, or a campaign that cycles through ten temperatures might show only one of them. */
function stride(total, most) {
  const isPrime = (n) =>
    Array.from({ length: Math.floor(Math.sqrt(n)) - 1 }).every((_, i) => n % (i + 2));
  let every = Math.max(Math.ceil(total / most), 1);
  if (every > 1) every = Math.max(every, 3);
  while (!isPrime(every)) every += 1;
  return every;
}

export class FamilyCharts {
  log = new Chart("I-V, logarithmic");
  linear = new Chart("I-V, linear");

  clear(why) {
    this.log.clear(why);
    this.linear.clear(why);
  }

  /** A second family is dashed. `marked` is a curve that is drawn with its points. */
  async draw(families, { marked, markedAs, names = [] } = {}) {
    const curves = families.flatMap((family, index) =>
      family.curves
        .filter(({ number }) => number !== marked?.number)
        .map((curve) => ({ ...curve, index })),
    );
    if (marked) curves.push({ ...marked, index: 0, isMarked: true });
    if (!curves.length) return this.clear("This run has no sweeps.");
    const sorted = [...curves].sort((a, b) => a.temperature_K - b.temperature_K);
    const [low, high] = [sorted[0].temperature_K, sorted.at(-1).temperature_K];
    const isSpread = high - low > 0.5;
    const thinned = families.filter(({ every }) => every > 1);
    const caption = () => [
      isSpread
        ? h("span.entry", celsius(low, 1), h("span.ramp"), celsius(high, 1))
        : h("span", `At ${celsius(low, 1)}`),
      legend(names.map((name, index) => [index ? "dashed" : "solid", name])),
      marked && legend([["dot", markedAs]]),
      thinned.map(({ curves, total }) =>
        h("span", `${curves.length} of ${count(total, "sweep")} drawn`),
      ),
    ];
    const figure = (isLog) => () => {
      const shade = shades(low, Math.max(high, low + 5));
      const traces = curves.map((curve) =>
        trace(curve, isLog, shade(curve.temperature_K), families),
      );
      const ends = isSpread
        ? [label(sorted[0], isLog, "left"), label(sorted.at(-1), isLog, "right")]
        : [];
      const yaxis = isLog
        ? { type: "log", title: titled("|Current|", "A"), nticks: 8, minorloglabels: "none" }
        : { title: titled("Current", "A") };
      const uirevision = families.map(({ runId }) => runId).join();
      return {
        traces,
        layout: {
          xaxis: { title: titled("Voltage", "V") },
          yaxis: { ...yaxis, tickformat: "~s" },
          annotations: ends.filter(Boolean),
          uirevision,
        },
      };
    };
    await Promise.all([
      this.log.draw(figure(true), { caption: caption() }),
      this.linear.draw(figure(false), { caption: caption() }),
    ]);
  }
}

function currents(curve, isLog) {
  return curve.current_A.map((current, index) => {
    if (current === null || curve.point_flags[index] & OVERFLOW) return null;
    if (!isLog) return current;
    // A dark device passes only noise at 0 V, which would stretch the axis by decades.
    const next = curve.current_A[index + 1] ?? curve.current_A[index - 1];
    const isNoise = Math.abs(curve.voltage_V[index]) < ZERO_V && Math.abs(current / next) < 0.1;
    return isNoise ? null : Math.abs(current) || null;
  });
}

function trace(curve, isLog, color, families) {
  const run = families.length > 1 ? `Run ${families[curve.index].runId}, sweep` : "Sweep";
  return {
    x: curve.voltage_V,
    y: currents(curve, isLog),
    mode: curve.isMarked || curve.points === 1 ? "lines+markers" : "lines",
    line: { color, width: 1.5, dash: curve.index ? "5px,4px" : "solid" },
    marker: { color, size: 5, maxdisplayed: 60 },
    hovertemplate: `${run} ${curve.number}, ${celsius(curve.temperature_K)}<br>%{x:.4~s}V, %{y:.4~s}A<extra></extra>`,
  };
}

/** Names the coldest and the hottest curve, for eyes that cannot tell their colours. */
function label(curve, isLog, xanchor) {
  const [signed, sizes] = [currents(curve, false), currents(curve, isLog)];
  const wanted = Math.max(...signed) * (isLog ? 0.02 : 0.6);
  const index = signed.findIndex((current, at) => current >= wanted && signed[at - 1] < wanted);
  if (index < 0 || !(wanted > 0)) return null;
  const [x, y] = [curve.voltage_V[index], isLog ? Math.log10(sizes[index]) : sizes[index]];
  const side =
    xanchor === "left" ? { xshift: 3, yanchor: "top" } : { xshift: -3, yanchor: "bottom" };
  return {
    x,
    y,
    xanchor,
    ...side,
    text: celsius(curve.temperature_K, 0),
    showarrow: false,
    bgcolor: colour("card"),
    borderpad: 0,
    font: { color: colour("text") },
  };
}

function shades(low, high) {
  const stops = RAMP.map((name) =>
    colour(name)
      .match(/\w\w/g)
      .map((pair) => parseInt(pair, 16)),
  );
  return (kelvin) => {
    const place = ((kelvin - low) / (high - low)) * (stops.length - 1);
    const below = Math.min(Math.floor(place), stops.length - 2);
    const mixed = stops[below].map((part, index) =>
      Math.round(part + (stops[below + 1][index] - part) * (place - below)),
    );
    return `rgb(${mixed})`;
  };
}
