// Who owns which tiles: a tint, an outline and a name for each LP.

import { unpack16 } from "./columns.js";
import { hostColour, hostName } from "./hosts.js";
import { css, NIGHT } from "./palette.js";
import { fitText, label } from "./surface.js";

/** @import {Box} from "./surface.js" */
/** @import {Space} from "./types.js" */

const NAMED_TERRITORIES_MAX = 16;

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Box} box
 * @param {string} id
 * @param {number[][]} centres of the territory's tiles
 */
function nameTerritory(pen, box, id, centres) {
  // A territory may be in pieces, so its centre of mass need not be inside it.
  const [cx, cy] = [0, 1].map((axis) => centres.reduce((sum, centre) => sum + centre[axis], 0) / centres.length);
  const away = (/** @type {number[]} */ [x, y]) => (x - cx) ** 2 + (y - cy) ** 2;
  const [middleX, middleY] = centres.reduce((best, centre) => (away(centre) < away(best) ? centre : best));
  const style = { bold: true, room: 130 };
  const half = pen.measureText(fitText(pen, hostName(id), style)).width / 2 + 8;
  const x = Math.min(Math.max(middleX, box.left + half), box.left + box.width - half);
  const y = Math.min(Math.max(middleY, box.top + 10), box.top + box.height - 10);
  pen.fillStyle = css(NIGHT, 0.85);
  pen.beginPath();
  pen.roundRect(x - half, y - 10, 2 * half, 20, 10);
  pen.fill();
  label(pen, hostName(id), x, y + 0.5, { ...style, align: "center", colour: css(hostColour(id)) });
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Box} box
 * @param {Space} space
 * @param {string[]} hosts
 * @param {boolean} tinted false over a layer, whose colours a tint would falsify
 */
export function drawTerritories(pen, box, space, hosts, tinted) {
  const owners = unpack16(space.owners);
  const xs = space.columns.map((share) => Math.round(box.left + share * box.width));
  const ys = space.rows.map((share) => Math.round(box.top + share * box.height));
  const across = xs.length - 1;
  const thick = tinted ? 1 : 2;
  /** @type {{area: Path2D, outline: Path2D, centres: number[][]}[]} */
  const territories = hosts.map(() => ({ area: new Path2D(), outline: new Path2D(), centres: [] }));
  owners.forEach((owner, tile) => {
    if (owner >= hosts.length) return;
    const { area, outline, centres } = territories[owner];
    const [column, row] = [tile % across, Math.floor(tile / across)];
    const [x, y, width, height] = [xs[column], ys[row], xs[column + 1] - xs[column], ys[row + 1] - ys[row]];
    area.rect(x, y, width, height);
    centres.push([x + width / 2, y + height / 2]);
    // Each side is drawn just inside the tile, so a border shows the colours of both owners.
    if (column === 0 || owners[tile - 1] !== owner) outline.rect(x, y, thick, height);
    if (column === across - 1 || owners[tile + 1] !== owner) outline.rect(x + width - thick, y, thick, height);
    if (owners[tile - across] !== owner) outline.rect(x, y, width, thick);
    if (owners[tile + across] !== owner) outline.rect(x, y + height - thick, width, thick);
  });
  pen.strokeStyle = css(NIGHT, 0.9);
  pen.lineWidth = 4;
  if (!tinted) for (const { outline } of territories) pen.stroke(outline);
  territories.forEach(({ area, outline }, i) => {
    pen.fillStyle = css(hostColour(hosts[i]), tinted ? 0.5 : 1);
    pen.fill(outline);
    pen.fillStyle = css(hostColour(hosts[i]), 0.11);
    if (tinted) pen.fill(area);
  });
  if (hosts.length > NAMED_TERRITORIES_MAX) return;
  territories.forEach(({ centres }, i) => {
    if (centres.length > 0) nameTerritory(pen, box, hosts[i], centres);
  });
}
