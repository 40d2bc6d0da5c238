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

const byNames = new Intl.Collator("en-GB", { numeric: true }).compare;

/**
 * Sorts the members by name, and notes any that are new.
 * @param {import("./types.js").Member[]} members
 */
export function learnHosts(members) {
  members.sort((a, b) => byNames(a.name, b.name));
  for (const member of members) hostEntry(member.id).name = member.name;
}

/** @param {string} id */
export function hostName(id) {
  return hostEntry(id).name;
}

/**
 * @param {{id: string}} a
 * @param {{id: string}} b
 */
export function compareHosts(a, b) {
  return byNames(hostName(a.id), hostName(b.id));
}

/** @param {string} id */
export function hostColour(id) {
  return distinct(hostEntry(id).slot);
}
