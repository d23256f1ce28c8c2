// The band gap as the sweeps come in.

import { count } from "../core/format.js";
import { isBandGap, valueNames, valueOf } from "../parts/results.js";
import { picker } from "../parts/widgets.js";
import { Chart, legend, titled } from "./chart.js";
import { valueAxis, valueKeys, valueTrace } from "./values.js";

export class ConvergenceChart {
  chart = new Chart("Band gap, converging");
  #chosen = null;

  /** One law at a time: they lie further apart than any error bar is long. */
  draw(estimates, whyEmpty) {
    const names = valueNames(estimates.map(({ results }) => results)).filter(isBandGap);
    const name = names.includes(this.#chosen) ? this.#chosen : names[0];
    const latest = new Map(
      estimates.map(({ sweeps, results }) => [sweeps, name && valueOf(results, name)]),
    );
    const points = [...latest].flatMap(([x, item]) =>
      item ? { ...item, x, label: `After ${count(x, "sweep")}` } : [],
    );
    const short = (each) => each.split(".").at(-1);
    const tools = picker(
      "Law",
      names.map((each) => [each, short(each)]),
      name,
      (choice) => {
        this.#chosen = choice;
        this.draw(estimates, whyEmpty);
      },
    );
    if (!points.length) return this.chart.clear(whyEmpty, names.length > 0 && tools);
    const figure = () => ({
      traces: [valueTrace(points, { joined: true })],
      layout: {
        xaxis: {
          title: titled("Sweeps so far"),
          zeroline: false,
          ...(points.at(-1).x < 13 && { dtick: 1 }),
        },
        yaxis: valueAxis(short(name), points),
        uirevision: name,
      },
    });
    return this.chart.draw(figure, { caption: legend(valueKeys(points)), tools });
  }
}
