// Numbers as people read them.

const grouped = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 0 });
const significant = new Intl.NumberFormat("en-GB", { maximumSignificantDigits: 4 });
const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 4 });

/** @param {number | null} value */
export function number(value) {
  if (value === null) return "–";
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return value.toExponential(2);
  return (size >= 1000 ? grouped : significant).format(value);
}

/**
 * A number for an axis, with enough digits to tell it from one that is `gap` away.
 * @param {number} value
 * @param {number} gap
 */
export function tickLabel(value, gap) {
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return value.toExponential(1);
  if (size >= 1000 && gap >= 1000 && gap >= size / 1000) return compact.format(value).replace("K", "k");
  const digits = Math.min(Math.max(0, Math.ceil(-Math.log10(gap) - 1e-9)), 12);
  return value.toLocaleString("en-GB", { maximumFractionDigits: digits });
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds >= 0.9995) return `${Number(seconds.toPrecision(3))} s`;
  if (seconds >= 0.0009995) return `${Number((seconds * 1e3).toPrecision(3))} ms`;
  return `${Math.round(seconds * 1e6)} µs`;
}

/** @param {number | null} share */
export function percent(share) {
  return share === null ? "–" : `${(100 * share).toFixed(1)}%`;
}
