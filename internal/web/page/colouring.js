// The ways to colour the entities of a picture, each with its legend.

import { LEVEL_TOP, NO_LEVEL, unpack8, unpack16, valueAt } from "./columns.js";
import { element, swatch } from "./dom.js";
import { number } from "./format.js";
import { hostColour, hostName } from "./hosts.js";
import { category, css, ramp, unlikeHosts, wheel } from "./palette.js";

/** @import {Colour} from "./palette.js" */
/** @import {Field, Picture} from "./types.js" */

/**
 * @typedef {object} Colouring
 * @property {ArrayLike<number>} index for each entity, into colours
 * @property {Colour[]} colours
 * @property {HTMLElement[]} legend
 */

const SHADES = 48;
const LEGEND_KEYS_MAX = 16;
/** @type {Colour} */
const NO_COLOUR = [70, 78, 96];

/** @param {Field} field */
function isCategory(field) {
  return field.whole && field.low >= -1 && field.high <= 7;
}

/**
 * A legend for a range of colours.
 * @param {Colour[]} colours
 * @param {string} low
 * @param {string} high
 */
export function gradientKey(colours, low, high) {
  const bar = element("i", "chip gradient");
  bar.style.background = `linear-gradient(to right, ${colours.map((colour) => css(colour)).join()})`;
  return element("span", "key", low, bar, high);
}

/**
 * Each entity's direction in radians, if the model has the fields vx and vy.
 * @param {Picture} picture
 */
export function headings(picture) {
  const [vx, vy] = ["vx", "vy"].map((name) => picture.fields.find((field) => field.name === name));
  if (!vx || !vy) return null;
  const down = unpack8(vy.levels);
  return Float32Array.from(unpack8(vx.levels), (level, i) =>
    level === NO_LEVEL ? Number.NaN : Math.atan2(valueAt(vy, down[i]), valueAt(vx, level)),
  );
}

/**
 * @param {ArrayLike<number>} index
 * @param {Colour[]} colours
 * @param {string[]} names
 * @returns {Colouring}
 */
function byName(index, colours, names) {
  return { index, colours, legend: names.slice(0, LEGEND_KEYS_MAX).map((name, i) => swatch(css(colours[i]), name)) };
}

/**
 * @param {Field} field
 * @returns {Colouring}
 */
function byField(field) {
  const levels = unpack8(field.levels);
  const count = isCategory(field) ? field.high - field.low + 1 : SHADES;
  const index = levels.map((level) => (level === NO_LEVEL ? count : Math.round((level / LEVEL_TOP) * (count - 1))));
  if (isCategory(field)) {
    const values = Array.from({ length: count }, (_, i) => field.low + i);
    const names = values.map((value) => `${field.name} ${value}`);
    return byName(index, [...values.map(category), NO_COLOUR], names);
  }
  const shades = Array.from({ length: count }, (_, i) => ramp(i / (count - 1)));
  return {
    index,
    colours: [...shades, NO_COLOUR],
    legend: [gradientKey(shades, number(field.low), number(field.high))],
  };
}

/**
 * @param {Float32Array} angles
 * @returns {Colouring}
 */
function byHeading(angles) {
  const hues = Array.from({ length: SHADES }, (_, i) => wheel(i / SHADES));
  const index = angles.map((a) => (Number.isNaN(a) ? SHADES : Math.round((a / (2 * Math.PI) + 1) * SHADES) % SHADES));
  const legend = ["→", "↓", "←", "↑"].map((arrow, i) => swatch(css(wheel(i / 4)), arrow));
  return { index, colours: [...hues, NO_COLOUR], legend };
}

/**
 * The colourings that suit a picture, the most telling first.
 * @param {Picture} picture
 * @param {Float32Array | null} angles
 */
export function colourings(picture, angles) {
  const { fields, hosts, kinds } = picture;
  /** @type {Map<string, () => Colouring>} */
  const ways = new Map();
  const offer = (/** @type {Field} */ field) => {
    const ambiguous = field.name === "host" || field.name === "heading";
    ways.set(`by ${ambiguous ? "the field " : ""}${field.name}`, () => byField(field));
  };
  if (kinds.length > 1) {
    const colours = kinds.map((_, i) => unlikeHosts(i));
    ways.set("by kind", () => byName(unpack8(picture.kind), colours, kinds));
  }
  if (angles) ways.set("by heading", () => byHeading(angles));
  if (fields.length > 0 && isCategory(fields[0])) offer(fields[0]);
  ways.set("by host", () => byName(unpack16(picture.host), hosts.map(hostColour), hosts.map(hostName)));
  fields.forEach(offer);
  return ways;
}

/**
 * Paints each entity's shape with one call for each colour, which is much faster than one for each entity.
 * @param {Colouring} colouring
 * @param {(path: Path2D, entity: number) => void} trace
 * @param {(path: Path2D, colour: Colour) => void} paint
 */
export function paintByColour({ index, colours }, trace, paint) {
  const paths = colours.map(() => new Path2D());
  for (let i = 0; i < index.length; i++) trace(paths[index[i]], i);
  paths.forEach((path, i) => {
    paint(path, colours[i]);
  });
}
