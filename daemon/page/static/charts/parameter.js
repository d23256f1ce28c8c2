// Any fitted value against temperature, for one run or two.

import { celsius, toCelsius } from "../core/format.js";
import { valueNames, valueOf } from "../parts/results.js";
import { picker } from "../parts/widgets.js";
import { Chart, legend, titled } from "./chart.js";
import { valueAxis, valueKeys, valueTrace } from "./values.js";

const LOOKS = [{}, { tone: "second", shape: "diamond" }];

export class ParameterChart {
  chart = new Chart("Against temperature");
  #chosen = "diode.n";

  draw(runs, runNames = []) {
    const names = valueNames(runs.flatMap(({ curves }) => curves.map(({ results }) => results)));
    const name = names.includes(this.#chosen) ? this.#chosen : names[0];
    const series = runs.map((run) => pointsOf(run, name));
    const points = series.flat();
    const tools = picker(
      "Value",
      names.map((each) => [each]),
      name,
      (choice) => {
        this.#chosen = choice;
        this.draw(runs, runNames);
      },
    );
    if (!points.length)
      return this.chart.clear("No sweep has such a result.", names.length > 0 && tools);
    const figure = () => ({
      traces: series.map((own, index) => valueTrace(own, LOOKS[index])),
      layout: {
        xaxis: { title: titled("Temperature", "°C"), zeroline: false },
        yaxis: valueAxis(name, points),
        uirevision: name,
      },
    });
    const keys = runNames.map((label, index) => [index ? "diamond.second" : "dot.accent", label]);
    return this.chart.draw(figure, { caption: legend([...keys, ...valueKeys(points)]), tools });
  }
}

function pointsOf({ curves }, name) {
  return curves.flatMap(({ results, temperature_K }, index) => {
    const item = name && valueOf(results, name);
    return item
      ? {
          ...item,
          x: toCelsius(temperature_K),
          label: `Sweep ${index + 1}, ${celsius(temperature_K)}`,
        }
      : [];
  });
}
