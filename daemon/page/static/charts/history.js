// One of a device's parameters over its runs, against its limits.

import { localTime } from "../core/format.js";
import { colour, legend } from "./chart.js";
import { valueAxis, valueKeys, valueTrace } from "./values.js";

const LOOKS = {
  pass: { shape: "circle" },
  marginal: { shape: "diamond", tone: "wary" },
  fail: { shape: "x", tone: "bad" },
};
const KEYS = {
  pass: ["dot.accent", "Pass"],
  marginal: ["diamond.wary", "Marginal"],
  fail: ["cross", "Fail"],
};

export function drawHistory(chart, { name, unit, limits, points: all, temperature_K }, tools) {
  const points = all
    .filter(({ value }) => value !== null)
    .map((point) => ({
      ...point,
      unit,
      x: localTime(point.started),
      label: [localTime(point.started), point.verdict].filter(Boolean).join(", "),
    }));
  if (!points.length) return chart.clear("No run has this value.", tools);
  const lines = limitLines(limits ?? {});
  const figure = () => {
    const yaxis = valueAxis(name, points);
    if (lines.some(({ y }) => y <= 0)) yaxis.type = "linear";
    const judged = (verdict) => points.filter((point) => (point.verdict ?? "pass") === verdict);
    // Shapes do not widen the axis, so a trace that nobody sees does it for them.
    const room = {
      x: lines.map(() => points[0].x),
      y: lines.map(({ y }) => y),
      mode: "markers",
      opacity: 0,
      hoverinfo: "skip",
    };
    const across = { xref: "paper", x0: 0, x1: 1, type: "line" };
    const shapes = lines.map(({ y, label, tone, dash, textposition, yanchor }) => ({
      ...across,
      y0: y,
      y1: y,
      line: { color: colour(tone), width: 1.5, dash },
      label: { text: label, textposition, yanchor, font: { color: colour(tone), size: 11 } },
    }));
    const traces = [
      room,
      ...Object.entries(LOOKS).map(([verdict, look]) => valueTrace(judged(verdict), look)),
    ];
    const hour_ms = 3_600_000;
    const [first, last] = [points[0], points.at(-1)].map(({ started }) => Date.parse(started));
    const range =
      first === last ? [localTime(first - hour_ms), localTime(last + hour_ms)] : undefined;
    return {
      traces,
      layout: {
        xaxis: { type: "date", range, tickangle: 0 },
        yaxis,
        shapes,
        uirevision: `${name} ${temperature_K}`,
      },
    };
  };
  const verdicts = Object.keys(KEYS).filter((verdict) =>
    points.some((point) => point.verdict === verdict),
  );
  return chart.draw(figure, {
    caption: legend([...verdicts.map((verdict) => KEYS[verdict]), ...valueKeys(points)]),
    tools,
  });
}

function limitLines({ min, max, marginal_min, marginal_max, max_drift, baseline }) {
  const drifted = (sign) =>
    Number.isFinite(max_drift) && Number.isFinite(baseline) ? baseline + sign * max_drift : null;
  const pair = (labels, values, tone, dash, textposition) =>
    values.map((y, index) => ({
      y,
      label: labels[index],
      tone,
      dash,
      textposition,
      yanchor: index ? "top" : "bottom",
    }));
  return [
    ...pair(["min", "max"], [min, max], "bad", "solid", "start"),
    ...pair(
      ["marginal below", "marginal above"],
      [marginal_min, marginal_max],
      "wary",
      "5px,4px",
      "middle",
    ),
    ...pair(["drift limit", "drift limit"], [drifted(-1), drifted(1)], "bad", "2px,3px", "end"),
  ].filter(({ y }) => Number.isFinite(y));
}
