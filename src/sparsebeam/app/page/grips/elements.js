// The grips of the elements on a plot of the layout.

/** @import { Chart } from "../../../report/templates/types.js" */
/** @import { Grip } from "../types.js" */

/** Of a site's number, which with two sides starts with T or R. @param {string} number */
export const elementName = number => (/^\d/.test(number) ? `element ${number}` : number);

/** @param {Chart} chart @param {number} picture @returns {Grip[]} */
export function elementGrips(chart, picture) {
  const [alongX, alongY] = chart.steps_wl;
  const found = chart.series
    .filter(series => alongX && (series.numbered || series.elements.length))
    .flatMap(series =>
      [...series.x].map((x, i) => ({ element: series.elements[i] ?? i, x, y: series.y[i], label: series.labels[i] })),
    );
  return found.map(({ element, x, y, label }) => {
    const number = /^(?:Element )?([TR]?\d+)/.exec(label)?.[1] ?? `${element + 1}`; // of its site, not of its row
    const name = elementName(number);
    const [movesX, movesY] = [alongX, alongY].map(step => step.some(Boolean));
    return {
      label: name,
      shape: "element",
      points: [[x, y]],
      subject: { name, element, picture },
      way: movesX && movesY ? "both" : movesX ? "x" : "y",
      drag(from, to) {
        const by = alongX.map((step, i) => step * (to[0] - from[0]) + alongY[i] * (to[1] - from[1]));
        return { do: "move", picture, element, by };
      },
    };
  });
}
