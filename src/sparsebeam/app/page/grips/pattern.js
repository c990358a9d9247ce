// The grips that each kind of plot of the pattern has.

import { MOST_REGIONS, isOfPoints } from "../tables.js";
import { addingGrip } from "./adding.js";
import { beamGrips } from "./beam.js";
import { focusGrips, gripsOnPlane } from "./planes.js";
import { gripsOnMap, gripsOnTraces } from "./regions.js";
import { isShown } from "./scene.js";

/** @import { Chart, Frame } from "../../../report/templates/types.js" */
/** @import { Demands, Scene } from "../types.js" */

/** Whether its places are directions or points, and its levels those of the field. @param {Chart} chart */
export const isEditable = ({ reads, circle, span_wl }) =>
  circle.length > 0 || span_wl.length > 0 || ["uv", "angles"].includes(reads);

/**
 * @param {Demands} demands @param {Chart} chart @param {Frame} frame @param {Scene} scene
 * @param {string | null} tool that adds a region, and then has the whole plot
 */
export function patternGrips(demands, chart, frame, scene, tool) {
  if (tool) return [addingGrip(tool, demands, chart, frame, scene)];
  const isNear = chart.span_wl.length > 0;
  const regions = demands.regions
    .slice(0, MOST_REGIONS)
    .filter(region => isOfPoints(region.table) === isNear && isShown(region, chart, scene));
  if (chart.reads === "traces")
    return [...gripsOnTraces(regions, chart, frame, scene), ...(isNear ? [] : beamGrips(demands, chart, frame, scene))];
  return isNear
    ? [...regions.flatMap(region => gripsOnPlane(region, chart, scene)), ...focusGrips(demands, chart, scene)]
    : [
        ...regions.flatMap(region => gripsOnMap(region, chart, frame, scene)),
        ...beamGrips(demands, chart, frame, scene),
      ];
}
