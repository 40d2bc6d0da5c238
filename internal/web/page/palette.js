// The colours of the canvases. Those of the page around them are in page.css.

/** @typedef {[number, number, number]} Colour */

export const INK = "#e6ebf5";
export const MUTED = "#93a0b8";
export const RULE = "#232c40";
export const PANEL = "#121826";
export const ACCENT = "#6fd3e8";
export const WARNING = "#f7c35c";
export const DANGER = "#ff7d7d";
/** @type {Colour} */
export const NIGHT = [8, 11, 20];

/** @type {Colour[]} */
const DISTINCT = [
  [92, 184, 255],
  [255, 166, 87],
  [94, 220, 164],
  [217, 143, 255],
  [244, 222, 96],
  [255, 125, 160],
  [98, 226, 232],
  [176, 214, 98],
];

/** For the values 0, 1, 2...: nought recedes and one stands out. @type {Colour[]} */
const CATEGORIES = [
  [66, 88, 140],
  [255, 112, 92],
  [76, 208, 176],
  [244, 210, 96],
  [200, 140, 255],
  [98, 200, 255],
  [255, 150, 200],
  [176, 214, 98],
  [150, 150, 150],
];

/** @type {Colour[]} */
const RAMP = [
  [62, 72, 150],
  [150, 84, 190],
  [238, 104, 128],
  [255, 172, 92],
  [252, 244, 176],
];

/** @param {Colour} colour */
export function css([r, g, b], alpha = 1) {
  return `rgb(${Math.round(r)} ${Math.round(g)} ${Math.round(b)} / ${alpha})`;
}

/**
 * @param {Colour} a
 * @param {Colour} b
 * @param {number} share of b
 * @returns {Colour}
 */
export function blend(a, b, share) {
  return [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share, a[2] + (b[2] - a[2]) * share];
}

/**
 * A hue of even brightness.
 * @param {number} turns
 * @returns {Colour}
 */
export function wheel(turns) {
  const channel = (/** @type {number} */ phase) => 168 + 87 * Math.cos(2 * Math.PI * (turns - phase));
  return [channel(0), channel(1 / 3), channel(2 / 3)];
}

/** @param {number} index */
export function distinct(index) {
  return DISTINCT[index] ?? wheel(index * 0.381966);
}

/**
 * For kinds and fields. It begins where the first few hosts' colours end.
 * @param {number} index
 */
export function unlikeHosts(index) {
  return distinct(index + 4);
}

/** @param {number} value a whole number from -1 to 7 */
export function category(value) {
  return CATEGORIES[(value + CATEGORIES.length) % CATEGORIES.length];
}

/** @param {number} share from 0 to 1 */
export function ramp(share) {
  const at = share * (RAMP.length - 1);
  const stop = Math.min(Math.floor(at), RAMP.length - 2);
  return blend(RAMP[stop], RAMP[stop + 1], at - stop);
}
