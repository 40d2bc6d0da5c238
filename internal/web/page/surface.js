// Canvases that are sharp at any size and pixel density, and the marks that all drawings share.

import { MUTED } from "./palette.js";

/**
 * @typedef {object} Surface
 * @property {CanvasRenderingContext2D} pen
 * @property {number} width in CSS pixels
 * @property {number} height
 */

/** @typedef {{left: number, top: number, width: number, height: number}} Box */

/**
 * Clears a canvas and fits it to its place on the page.
 * @param {HTMLElement} canvas
 * @returns {Surface}
 */
export function surface(canvas) {
  if (!(canvas instanceof HTMLCanvasElement)) throw new Error(`#${canvas.id} is not a canvas`);
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  if (!pen) throw new Error("this browser cannot draw on a canvas");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  return { pen, width, height };
}

/** @typedef {{colour?: string, align?: CanvasTextAlign, size?: number, bold?: boolean, room?: number}} TextStyle */

/**
 * Sets the pen's font, and returns as much of a text as fits the room.
 * @param {CanvasRenderingContext2D} pen
 * @param {string} text
 * @param {TextStyle} style
 */
export function fitText(pen, text, { size = 11, bold = false, room = Infinity }) {
  pen.font = `${bold ? 600 : 400} ${size}px ${getComputedStyle(document.body).fontFamily}`;
  // The middle goes, because the daemons of one machine differ only at the end.
  let shown = text;
  for (let keep = Math.min(text.length >> 1, 40); keep > 1 && pen.measureText(shown).width > room; keep--) {
    shown = `${text.slice(0, keep - 1)}…${text.slice(-keep)}`;
  }
  return shown;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} text
 * @param {number} x
 * @param {number} y
 * @param {TextStyle} style
 */
export function label(pen, text, x, y, style = {}) {
  pen.fillStyle = style.colour ?? MUTED;
  pen.textAlign = style.align ?? "left";
  pen.fillText(fitText(pen, text, style), x, y);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} colour
 * @param {[number, number, number, number]} ends
 */
export function line(pen, colour, [x0, y0, x1, y1], width = 1) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.beginPath();
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
  pen.stroke();
}

/**
 * @param {CanvasPath} path
 * @param {number} x
 * @param {number} y
 * @param {number} radius
 */
export function disc(path, x, y, radius) {
  path.moveTo(x + radius, y);
  path.arc(x, y, radius, 0, 2 * Math.PI);
}
