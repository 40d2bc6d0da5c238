// The picture of a layer of cells.

import { gradientKey } from "./colouring.js";
import { LEVEL_TOP, NO_LEVEL, unpack8, valueAt } from "./columns.js";
import { swatch } from "./dom.js";
import { number } from "./format.js";
import { blend, css, NIGHT, unlikeHosts } from "./palette.js";

/** @import {Colour} from "./palette.js" */
/** @import {Box} from "./surface.js" */
/** @import {Field, Layer} from "./types.js" */

/**
 * @typedef {object} Shading
 * @property {(pixel: number) => Colour} shade
 * @property {HTMLElement[]} legend
 */

/** @type {Colour} */
const FOLIAGE = [110, 226, 176];

/**
 * @param {Field} field
 * @returns {Shading}
 */
function shadeField(field) {
  const levels = unpack8(field.levels);
  const shades = Array.from({ length: LEVEL_TOP + 1 }, (_, level) => blend(NIGHT, FOLIAGE, level / LEVEL_TOP));
  return {
    shade: (pixel) => shades[levels[pixel]] ?? NIGHT,
    legend: [gradientKey([NIGHT, FOLIAGE], `${field.name} ${number(field.low)}`, number(field.high))],
  };
}

/**
 * Gives each field a hue. A cell takes after its largest fields, and is the brighter the more it holds.
 * @param {Field[]} fields
 * @returns {Shading}
 */
function shadeMixture(fields) {
  const amounts = fields.map((field) =>
    Float32Array.from(unpack8(field.levels), (level) => (level === NO_LEVEL ? 0 : Math.abs(valueAt(field, level)))),
  );
  const totals = amounts[0].map((_, pixel) => amounts.reduce((sum, amount) => sum + amount[pixel], 0));
  const filled = totals.filter((total) => total > 0).sort();
  const bright = filled[Math.floor(filled.length * 0.97)];
  const shade = (/** @type {number} */ pixel) => {
    let colour = NIGHT;
    let weights = 0;
    amounts.forEach((amount, i) => {
      const weight = amount[pixel] ** 3;
      weights += weight;
      if (weight > 0) colour = blend(colour, unlikeHosts(i), weight / weights);
    });
    return weights > 0 ? blend(NIGHT, colour, Math.min(totals[pixel] / bright, 1) ** 0.7) : NIGHT;
  };
  return { shade, legend: fields.map((field, i) => swatch(css(unlikeHosts(i)), field.name)) };
}

/**
 * The shadings that suit a layer, the most telling first.
 * @param {Layer} layer
 */
export function shadings({ fields }) {
  /** @type {Map<string, () => Shading>} */
  const ways = new Map();
  if (fields.length > 1) ways.set("all fields", () => shadeMixture(fields));
  for (const field of fields) ways.set(`by ${field.name}`, () => shadeField(field));
  return ways;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Box} box
 * @param {Layer} layer
 * @param {Shading} shading
 * @param {number} strength less than 1 lets entities stand out against it
 */
export function drawLayer(pen, box, { side }, { shade }, strength) {
  const image = new ImageData(side, side);
  for (let pixel = 0; pixel < side * side; pixel++) {
    image.data.set(shade(pixel), 4 * pixel);
    image.data[4 * pixel + 3] = 255 * strength;
  }
  const small = new OffscreenCanvas(side, side);
  small.getContext("2d")?.putImageData(image, 0, 0);
  pen.imageSmoothingEnabled = false;
  pen.drawImage(small, box.left, box.top, box.width, box.height);
}
