// Numbers and settings as a person reads them.

const CLOCK = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {number} seconds */
export function span(seconds) {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  if (seconds < 2 * 3600) return `${Math.floor(seconds / 60)} min`;
  if (seconds < 2 * 86400) return `${Math.floor(seconds / 3600)} h`;
  return `${Math.floor(seconds / 86400)} days`;
}

/** @param {number} share from 0 to 1 */
export function percent(share) {
  return share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`;
}

/** @param {number} time */
export function milliseconds(time) {
  return `${time < 10 ? Number(time.toFixed(1)) : Math.round(time)} ms`;
}

/** @param {[string, number][]} counts */
export function tally(counts) {
  return counts.map(([kind, count]) => `${count} ${kind.replaceAll("_", " ")}`).join(", ");
}

/** @param {Date} date */
export function timeOfDay(date) {
  return CLOCK.format(date);
}

/** @param {Date} date */
export function dateAndTime(date) {
  const day = [date.getFullYear(), date.getMonth() + 1, date.getDate()];
  return `${day.map((part) => String(part).padStart(2, "0")).join("-")} ${timeOfDay(date)}`;
}

/** @param {{framing: "rtu" | "ascii" | "mbap", wire: string}} port */
export function wireOf({ framing, wire }) {
  return `${{ rtu: "RTU", ascii: "ASCII", mbap: "Modbus TCP" }[framing]} ${wire}`.trim();
}
