// Each daemon's name and colour. Both last while the page is open, even if the daemon does not.

import { distinct } from "./palette.js";

/** @type {Map<string, {slot: number, name: string}>} */
const known = new Map();

/** @param {string} id */
function hostEntry(id) {
  const entry = known.get(id) ?? { slot: known.size, name: id.slice(-6) };
  known.set(id, entry);
  return entry;
}

/** @param {import("./types.js").Member[]} members */
export function learnHosts(members) {
  for (const member of members) hostEntry(member.id).name = member.name;
}

/** @param {string} id */
export function hostName(id) {
  return hostEntry(id).name;
}

/** @param {string} id */
export function hostColour(id) {
  return distinct(hostEntry(id).slot);
}
