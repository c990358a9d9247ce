// The grips of the elements on a plot of the layout.

/** @import { Chart, Frame } from "../../../report/templates/types.js" */
/** @import { Grip } from "../types.js" */

const MOST_ELEMENTS = 700; // with more in sight, grips would hide the plot

/** @param {Chart} chart @param {Frame} frame @param {number} picture @returns {Grip[]} */
export function elementGrips(chart, frame, picture) {
  const [alongX, alongY] = chart.steps_wl;
  const found = chart.series
    .filter(series => alongX && (series.numbered || series.elements.length))
    .flatMap(series =>
      [...series.x].map((x, i) => ({ element: series.elements[i] ?? i, x, y: series.y[i], label: series.labels[i] })),
    )
    .filter(({ x, y }) => x >= frame.x[0] && x <= frame.x[1] && y >= frame.y[0] && y <= frame.y[1]);
  return (found.length > MOST_ELEMENTS ? [] : found).map(({ element, x, y, label }) => {
    const number = /^(?:Element )?([TR]?\d+)/.exec(label)?.[1] ?? `${element + 1}`; // of its site, not of its row
    const name = /^\d/.test(number) ? `element ${number}` : number;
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
