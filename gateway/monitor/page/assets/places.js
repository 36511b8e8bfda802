// The ids of the parts that links lead to.

/** @import { Advice } from "./api.js" */

/** @param {(string | number)[]} parts */
function idOf(...parts) {
  return parts.map(encodeURIComponent).join("/");
}

/** @param {string} name */
export function lineId(name) {
  return idOf("line", name);
}

/**
 * @param {string} line
 * @param {number} address
 */
export function deviceId(line, address) {
  return idOf("device", line, address);
}

/** @param {string} name */
export function listenerId(name) {
  return idOf("listener", name);
}

/** @param {Advice} advice */
export function adviceId({ kind, line, address, unit }) {
  return idOf("advice", kind, line ?? "", address ?? unit ?? "");
}

export const FAILED_RELOAD_ID = "failed-reload";
