// Entities at their places in a space: darts if they have a heading, else dots.

import { paintByColour } from "./colouring.js";
import { unpack16 } from "./columns.js";
import { css } from "./palette.js";
import { disc } from "./surface.js";

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {import("./surface.js").Box} box
 * @param {import("./types.js").Space} space
 * @param {import("./colouring.js").Colouring} colouring
 * @param {Float32Array | null} angles
 */
export function drawEntities(pen, box, space, colouring, angles) {
  const [xs, ys] = [unpack16(space.x), unpack16(space.y)];
  const spacing = Math.sqrt((box.width * box.height) / xs.length);
  const fitting = space.grid ? Math.min(0.45 * (box.width / space.width), 0.4 * spacing) : 0.22 * spacing;
  const radius = Math.min(Math.max(fitting, 0.8), 6);
  paintByColour(
    colouring,
    (path, i) => {
      const x = box.left + (box.width * xs[i]) / 0xffff;
      const y = box.top + (box.height * ys[i]) / 0xffff;
      if (!angles || Number.isNaN(angles[i])) return disc(path, x, y, radius);
      const [dx, dy] = [radius * Math.cos(angles[i]), radius * Math.sin(angles[i])];
      path.moveTo(x + 2.2 * dx, y + 2.2 * dy);
      path.lineTo(x - 1.4 * dx - dy, y - 1.4 * dy + dx);
      path.lineTo(x - 1.4 * dx + dy, y - 1.4 * dy - dx);
    },
    (path, colour) => {
      pen.fillStyle = css(colour, 0.92);
      pen.fill(path);
    },
  );
}
