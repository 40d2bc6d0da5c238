// Packed columns: little-endian numbers in base 64.

/** The level of a field that has no value. Others run from 0 at its low to LEVEL_TOP at its high. */
export const NO_LEVEL = 255;
export const LEVEL_TOP = 254;

/** @param {string | null} text */
export function unpack8(text) {
  const raw = atob(text ?? "");
  const bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
  return bytes;
}

/** @param {string | null} text */
export function unpack16(text) {
  return new Uint16Array(unpack8(text).buffer);
}

/** @param {string | null} text */
export function unpack32(text) {
  return new Int32Array(unpack8(text).buffer);
}

/**
 * @param {import("./types.js").Field} field
 * @param {number} level
 */
export function valueAt(field, level) {
  return field.low + ((field.high - field.low) * level) / LEVEL_TOP;
}
