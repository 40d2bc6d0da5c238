// A network as a ring: linked nodes lie close together, far links cross the middle, and the rim shows the hosts.

import { paintByColour } from "./colouring.js";
import { unpack16, unpack32 } from "./columns.js";
import { hostColour } from "./hosts.js";
import { css } from "./palette.js";
import { disc } from "./surface.js";

const BUNDLES = 12;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/**
 * @param {import("./surface.js").Surface} surface
 * @param {import("./types.js").Picture} picture
 * @param {import("./types.js").Ring} ring
 * @param {import("./colouring.js").Colouring} colouring
 * @param {boolean} rim
 */
export function drawRing({ pen, width, height }, picture, ring, colouring, rim) {
  const places = unpack32(ring.place);
  const edge = Math.min(width, height) / 2 - 10;
  const outer = edge - 14;
  // A few nodes go in single file; many fill a band, spread evenly by the golden ratio.
  const band = places.length < 200 ? 0 : outer * Math.min(0.3, Math.sqrt(places.length) / 330);
  const inner = outer - band;
  const length = Math.PI * (inner + outer);
  const radius = Math.min(band ? 0.38 * Math.sqrt((length * band) / places.length) : (0.4 * length) / places.length, 7);
  const angle = (/** @type {number} */ place) => (2 * Math.PI * place) / ring.nodes - Math.PI / 2;
  /** @type {(place: number, distance: number) => [number, number]} */
  const at = (place, distance) => [distance * Math.cos(angle(place)), distance * Math.sin(angle(place))];
  pen.translate(width / 2, height / 2);

  const [from, to] = [unpack32(ring.from), unpack32(ring.to)];
  const ends = band ? inner - radius - 2 : inner;
  // Links that leave from one sector run together, which leaves room between them.
  const sector = ring.nodes / BUNDLES;
  const bundle = (/** @type {number} */ place) => (band ? (Math.floor(place / sector) + 0.5) * sector : place);
  pen.lineWidth = 0.8;
  paintByColour(
    { ...colouring, index: from.map((entity) => colouring.index[entity]) },
    (path, link) => {
      const [a, b] = [at(places[from[link]], ends), at(to[link], ends)];
      const pull = 0.85 - (0.36 * Math.hypot(a[0] - b[0], a[1] - b[1])) / ends;
      path.moveTo(...a);
      path.bezierCurveTo(...at(bundle(places[from[link]]), ends * pull), ...at(bundle(to[link]), ends * pull), ...b);
    },
    (path, colour) => {
      pen.strokeStyle = css(colour, Math.min(0.7, ends / 28 / Math.sqrt(from.length)));
      pen.stroke(path);
    },
  );

  paintByColour(
    colouring,
    (path, i) => {
      if (places[i] >= 0) disc(path, ...at(places[i], inner + band * ((places[i] * GOLDEN) % 1)), radius);
    },
    (path, colour) => {
      pen.fillStyle = css(colour);
      pen.fill(path);
    },
  );

  if (!rim) return;
  const half = Math.max(Math.PI / places.length, 0.6 / edge);
  pen.lineWidth = 5;
  paintByColour(
    { index: unpack16(picture.host), colours: picture.hosts.map(hostColour), legend: [] },
    (path, i) => {
      if (places[i] < 0) return;
      const middle = angle(places[i]);
      path.moveTo(edge * Math.cos(middle - half), edge * Math.sin(middle - half));
      path.arc(0, 0, edge, middle - half, middle + half);
    },
    (path, colour) => {
      pen.strokeStyle = css(colour);
      pen.stroke(path);
    },
  );
}
