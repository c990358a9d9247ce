// Paints a mesh of directions and levels as a solid, whose radius and colour are the level above a floor.

import { clamp, colourOf } from "../../../report/templates/charts.js";
import { cross, direction, dot } from "../grips/directions.js";

/** @import { Scale } from "../../../report/templates/types.js" */
/** @import { Vector } from "../types.js" */
/** @typedef {{ spokes: number, directions: Float32Array, levels: Float32Array }} Mesh whose corners go round each ring in turn */

const DARKEST = 0.62; // of a face that is seen edge on

/** Looks at the origin from a direction, with z upwards and no perspective. */
export class Camera {
  /** @param {number} theta @param {number} phi @param {number[]} middle the origin's pixel @param {number} unit in pixels */
  constructor(theta, phi, middle, unit) {
    this.towards = direction(theta, phi);
    this.right = direction(90, phi + 90);
    this.up = cross(this.towards, this.right);
    this.middle = middle;
    this.unit = unit;
  }

  /** Its pixel, and how many pixels it lies nearer than the origin. @param {Vector} point */
  seen(point) {
    const { middle, unit } = this;
    return [
      middle[0] + unit * dot(point, this.right),
      middle[1] - unit * dot(point, this.up),
      unit * dot(point, this.towards),
    ];
  }
}

/** @param {Mesh} mesh @param {number} corner */
export const directionAt = ({ directions }, corner) => [0, 1, 2].map(i => directions[3 * corner + i]);

/** @param {Mesh} mesh @param {Scale} scale */
export const cornersOf = (mesh, { low, high }) =>
  Array.from(mesh.levels, (level, i) =>
    directionAt(mesh, i).map(part => part * clamp((level - low) / (high - low), 0, 1)),
  );

/** The picture, with the depth of each pixel and the corner of the mesh that is nearest to it, or -1. */
export class Painting {
  /** @param {Mesh} mesh @param {Vector[]} corners @param {Scale} scale @param {Camera} camera @param {number[]} size in pixels */
  constructor(mesh, corners, scale, camera, [width, height]) {
    this.image = new ImageData(width, height);
    this.depths = new Float32Array(width * height).fill(-Infinity);
    this.corners = new Int32Array(width * height).fill(-1);
    this.levels = mesh.levels.map(level => Math.max(level, scale.low));
    this.scale = scale;
    this.seen = corners.map(corner => camera.seen(corner));
    const { spokes } = mesh;
    for (let corner = 0; corner < corners.length - spokes; corner++) {
      const next = corner + 1 - ((corner + 1) % spokes ? 0 : spokes);
      this.fill(corner, next, next + spokes);
      this.fill(corner, next + spokes, corner + spokes);
    }
  }

  /** Of a pixel, or -1 outside the picture. @param {number[]} pixel */
  placeOf([x, y]) {
    const { width, height } = this.image;
    return x >= 0 && x < width && y >= 0 && y < height ? Math.floor(y) * width + Math.floor(x) : -1;
  }

  /** The triangle between three corners. @param {number} a @param {number} b @param {number} c */
  fill(a, b, c) {
    const { seen, levels, depths, image } = this;
    const [[ax, ay, az], [bx, by, bz], [cx, cy, cz]] = [seen[a], seen[b], seen[c]];
    const normal = cross([bx - ax, by - ay, bz - az], [cx - ax, cy - ay, cz - az]);
    const area = normal[2];
    if (!area) return;
    const light = DARKEST + ((1 - DARKEST) * Math.abs(area)) / Math.sqrt(dot(normal, normal));
    const [left, right] = [
      Math.max(Math.ceil(Math.min(ax, bx, cx)), 0),
      Math.min(Math.max(ax, bx, cx), image.width - 1),
    ];
    const [top, bottom] = [
      Math.max(Math.ceil(Math.min(ay, by, cy)), 0),
      Math.min(Math.max(ay, by, cy), image.height - 1),
    ];
    for (let y = top; y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const ofB = ((x - ax) * (cy - ay) - (y - ay) * (cx - ax)) / area;
        const ofC = ((y - ay) * (bx - ax) - (x - ax) * (by - ay)) / area;
        const ofA = 1 - ofB - ofC;
        const place = y * image.width + x;
        const depth = ofA * az + ofB * bz + ofC * cz;
        if (ofA < 0 || ofB < 0 || ofC < 0 || depth <= depths[place]) continue;
        depths[place] = depth;
        this.corners[place] = ofA > ofB && ofA > ofC ? a : ofB > ofC ? b : c;
        const colour = colourOf(this.scale, ofA * levels[a] + ofB * levels[b] + ofC * levels[c]);
        for (let part = 0; part < 3; part++) image.data[4 * place + part] = light * colour[part];
        image.data[4 * place + 3] = 255;
      }
    }
  }
}
