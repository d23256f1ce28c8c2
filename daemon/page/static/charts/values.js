// Values with their error bars: against temperature, against the sweeps so far, or over the runs.

import { quantity } from "../core/format.js";
import { colour, literal, titled } from "./chart.js";

// Error bars are drawn one by one, and in a crowd they only hide the points.
const MOST_ERROR_BARS = 200;

/** Each point has x, value, sigma, unit and status, and may have a label. A doubtful one is hollow. */
export function valueTrace(points, { tone = "accent", shape = "circle", joined = false } = {}) {
  const color = colour(tone);
  const isCrowded = points.length > MOST_ERROR_BARS;
  const isDoubtful = ({ status }) => status === "doubtful";
  return {
    x: points.map(({ x }) => x),
    y: points.map(({ value }) => value),
    error_y: {
      array: points.map(({ sigma }) => sigma ?? 0),
      color,
      thickness: 1.2,
      width: 4,
      visible: !isCrowded,
    },
    mode: joined ? "lines+markers" : "markers",
    line: { color, width: 1 },
    marker: {
      color,
      size: isCrowded ? 4 : 8,
      symbol: points.some(isDoubtful)
        ? points.map((point) => (isDoubtful(point) ? `${shape}-open` : shape))
        : shape,
    },
    text: points.map((point) =>
      literal(
        [point.label, quantity(point), isDoubtful(point) && "doubtful"].filter(Boolean).join(", "),
      ),
    ),
    hoverinfo: "text",
  };
}

/** Logarithmic where the values span decades, as Is does. */
export function valueAxis(name, points) {
  const values = points.map(({ value }) => value);
  const [least, most] = [
    values.reduce((a, b) => Math.min(a, b)),
    values.reduce((a, b) => Math.max(a, b)),
  ];
  const isLog = least > 0 && most / least > 100;
  return {
    title: titled(name, points[0].unit),
    type: isLog ? "log" : "linear",
    zeroline: false,
    nticks: 7,
    minorloglabels: "none",
  };
}

export function valueKeys(points) {
  return [
    points.length <= MOST_ERROR_BARS &&
      points.some(({ sigma }) => sigma) && ["bar", "One standard uncertainty"],
    points.some(({ status }) => status === "doubtful") && ["ring", "Doubtful"],
  ];
}
