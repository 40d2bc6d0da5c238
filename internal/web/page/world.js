// The world's panel: the viewer's choices, and the drawing that they call for.

import { colourings, headings, paintByColour } from "./colouring.js";
import { byId, setText } from "./dom.js";
import { drawEntities } from "./entities.js";
import { number } from "./format.js";
import { drawLayer, shadings } from "./layer.js";
import { css } from "./palette.js";
import { drawRing } from "./ring.js";
import { disc, label, surface } from "./surface.js";
import { drawTerritories } from "./territories.js";

/** @import {Colouring} from "./colouring.js" */
/** @import {Surface} from "./surface.js" */
/** @import {Picture} from "./types.js" */

const HIDDEN = "hidden";

/** What the viewer has chosen, by menu. @type {Map<string, string>} */
const chosen = new Map();
let redrawWorld = () => {};

byId("choices").addEventListener("change", ({ target }) => {
  if (target instanceof HTMLSelectElement) chosen.set(target.id, target.value);
  redrawWorld();
});

/**
 * Fills a menu, which shows only if there is a choice. Returns the viewer's choice, or else the first.
 * @param {string} id
 * @param {string[]} options
 */
function choose(id, options) {
  const menu = /** @type {HTMLSelectElement} */ (byId(id));
  if (options.join("\n") !== Array.from(menu.options, (option) => option.value).join("\n")) {
    menu.replaceChildren(...options.map((option) => new Option(option, option)));
  }
  /** @type {HTMLElement} */ (menu.parentElement).hidden = options.length < 2;
  const choice = options.find((option) => option === chosen.get(id)) ?? options[0] ?? "";
  if (menu.value !== choice) menu.value = choice;
  return choice;
}

/**
 * Entities with neither places nor links are drawn as a sunflower's seeds, host by host.
 * @param {Surface} surface
 * @param {Colouring} colouring
 */
function drawCrowd({ pen, width, height }, colouring) {
  const unit = (Math.min(width, height) / 2 - 16) / Math.sqrt(colouring.index.length);
  paintByColour(
    colouring,
    (path, i) => {
      const [distance, angle] = [unit * Math.sqrt(i), i * Math.PI * (3 - Math.sqrt(5))];
      disc(
        path,
        width / 2 + distance * Math.cos(angle),
        height / 2 + distance * Math.sin(angle),
        Math.min(0.7 * unit, 8),
      );
    },
    (path, colour) => {
      pen.fillStyle = css(colour);
      pen.fill(path);
    },
  );
}

/**
 * @param {Picture | null} picture
 * @param {number} entities in the whole world
 */
export function drawWorld(picture, entities) {
  redrawWorld = () => drawWorld(picture, entities);
  const sheet = surface(byId("world"));
  byId("choices").hidden = !picture;
  if (!picture) {
    label(sheet.pen, "No picture of the world", sheet.width / 2, sheet.height / 2, { align: "center", size: 13 });
    byId("legend").replaceChildren();
    setText(byId("world-note"), "");
    return;
  }

  const view = choose("view", [...(picture.space ? ["space"] : []), ...(picture.ring ? ["network"] : [])]);
  const space = view === "space" ? picture.space : null;
  const layer = space && picture.layer;
  const angles = headings(picture);
  const ways = colourings(picture, angles);
  const options = picture.kinds.length > 0 ? [...ways.keys()] : [];
  // Entities that outnumber the cells would only hide them.
  if (layer && options.length > 0)
    options.splice(entities > space.width * space.height ? 0 : options.length, 0, HIDDEN);
  const colouring = ways.get(choose("colour", options))?.();
  const shades = layer ? shadings(layer) : null;
  const shading = shades?.get(choose("shade", [...shades.keys(), HIDDEN]))?.();
  if (!shades) choose("shade", []);
  const hostsBox = /** @type {HTMLInputElement} */ (byId("show-hosts"));
  const divided = picture.hosts.length > 1 && (space ? Boolean(space.owners) : view === "network");
  /** @type {HTMLElement} */ (hostsBox.parentElement).hidden = !divided;
  setText(byId("show-hosts-name"), space ? "Territories" : "Hosts");

  if (space) {
    const scale = Math.min(sheet.width / space.width, sheet.height / space.height);
    const [width, height] = [space.width * scale, space.height * scale];
    const box = { left: (sheet.width - width) / 2, top: (sheet.height - height) / 2, width, height };
    if (layer && shading) drawLayer(sheet.pen, box, layer, shading, colouring ? 0.35 : 0.85);
    if (colouring) drawEntities(sheet.pen, box, space, colouring, angles);
    if (divided && hostsBox.checked) drawTerritories(sheet.pen, box, space, picture.hosts, !shading);
  } else if (colouring && picture.ring) {
    drawRing(sheet, picture, picture.ring, colouring, divided && hostsBox.checked);
  } else if (colouring) {
    drawCrowd(sheet, colouring);
  }

  byId("legend").replaceChildren(...(colouring?.legend ?? []), ...(shading?.legend ?? []));
  const shown = colouring ? `${number(picture.count)} shown, ` : "";
  setText(byId("world-note"), `${shown}at step ${number(picture.step)}`);
}
