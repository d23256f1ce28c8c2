// Temperature and set-point, above the drive.

import { toCelsius } from "../core/format.js";
import { colour, legend, literal, titled } from "./chart.js";

/** `log` has the columns time_s, temperature_K, setpoint_K and drive. */
export function drawTemperatures(chart, log, runId) {
  if (log.temperature_K.filter(Number.isFinite).length < 2) {
    return chart.clear("No temperatures so far.");
  }
  const span_s = log.time_s.at(-1) - log.time_s[0];
  const [unit, seconds] = span_s > 3 * 3600 ? ["h", 3600] : span_s > 120 ? ["min", 60] : ["s", 1];
  const x = log.time_s.map((time) => (time - log.time_s[0]) / seconds);
  const line = (name, y, shown, style, yaxis = "y") => ({
    x,
    y,
    yaxis,
    mode: "lines",
    line: { width: 1.5, ...style },
    hovertemplate: `${name} %{y:.2f} ${literal(shown)} at %{x:.1f} ${unit}<extra></extra>`,
  });
  const figure = () => ({
    traces: [
      line("Set-point", log.setpoint_K.map(toCelsius), "°C", {
        color: colour("muted"),
        dash: "5px,4px",
        shape: "hv",
      }),
      line("Temperature", log.temperature_K.map(toCelsius), "°C", {
        color: colour("accent"),
        width: 2,
      }),
      line("Drive", log.drive, log.drive_unit, { color: colour("second") }, "y2"),
    ],
    layout: {
      xaxis: { title: titled("Time", unit), anchor: "y2", zeroline: false },
      yaxis: { title: titled("T", "°C"), domain: [0.36, 1], zeroline: false },
      yaxis2: { title: titled("Drive", log.drive_unit), domain: [0, 0.28], exponentformat: "none" },
      uirevision: `${runId} ${unit}`,
    },
  });
  return chart.draw(figure, {
    caption: legend([
      ["solid.accent", "Temperature"],
      ["dashed", "Set-point"],
      ["solid.second", "Drive"],
    ]),
  });
}
