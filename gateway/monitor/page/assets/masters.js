// Shows who asks: the masters, and the serial listeners.
import { element, keyed, table } from "./dom.js";
import { show } from "./patch.js";
import { listenerId } from "./places.js";
import { percent, span, wireOf } from "./words.js";

/** @import { Listener, Master, Status } from "./api.js" */

const NAMED_LINES = 4;

/** @param {Master} master */
function useOf(master) {
  return Object.values(master.line_share).reduce((sum, share) => sum + share, 0);
}

/** @param {Master["line_share"]} shares */
function sharesCell(shares) {
  const all = Object.entries(shares).sort((a, b) => b[1] - a[1]);
  const named = all.length > NAMED_LINES + 1 ? all.slice(0, NAMED_LINES) : all;
  const parts = named.map(([line, share]) => `${percent(share)} of ${line}`);
  const rest = all.slice(named.length);
  if (rest.length > 0) parts.push(`up to ${percent(rest[0][1])} of ${rest.length} other lines`);
  return parts.join(", ") || "none";
}

/** @param {Master} master */
function masterRow({ peer, rule, role, connected_s: connected, line_share: shares }) {
  return {
    key: `${peer} ${rule}`,
    cells: [
      element("span", "", element("b", "", rule || "–"), role && `, role ${role}`),
      peer,
      connected === null ? "within the last minute" : `for ${span(connected)}`,
      sharesCell(shares),
    ],
  };
}

/** @param {Status} status */
function mastersPart({ masters, connections }) {
  if (masters.length === 0) return [element("p", "quiet", "No master is connected.")];
  const rows = [...masters].sort((a, b) => useOf(b) - useOf(a)).map(masterRow);
  const part = [table("", ["Master", "From", "Connected", "Recent line time"], rows)];
  const unlisted = connections - masters.filter((master) => master.connected_s !== null).length;
  if (unlisted > 0)
    part.push(keyed("unlisted", element("p", "quiet", `${unlisted} more are connected.`)));
  return part;
}

/** @param {Listener} listener */
function listenerRow(listener) {
  const { name, port, up, problem, noise_bytes: noise } = listener;
  const traffic = `${listener.requests} requests heard, ${listener.replies} replies sent`;
  return {
    id: listenerId(name),
    cells: [
      element("b", "", name),
      `${port} · ${wireOf(listener)}`,
      element("b", up ? "good" : "bad", up ? "up" : `down: ${problem}`),
      element(
        "span",
        "",
        traffic,
        element("span", "warn", noise ? `, ${noise} bytes of noise` : ""),
      ),
    ],
  };
}

/** @param {Status} status */
function listenersPart({ serial_listeners: listeners }) {
  const headings = ["Serial listener", "Port", "State", "Its wire"];
  return listeners.length > 0 ? [table("", headings, listeners.map(listenerRow))] : [];
}

/** @param {Status} status */
export function showMasters(status) {
  show("masters", [...mastersPart(status), ...listenersPart(status)]);
}
