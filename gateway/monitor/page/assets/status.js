// Shows the advice, the lines with their devices, and the masters.
import { blocksPart, heardPart } from "./blocks.js";
import { element, show, table } from "./dom.js";
import { loadPlot, responsePlot } from "./plots.js";
import { milliseconds, percent, span, tally } from "./words.js";

/** @import { Device, Line, Listener, Master, Status } from "./api.js" */

const FRAMINGS = { rtu: "RTU", ascii: "ASCII", mbap: "Modbus TCP" };
const TIMEOUT_RULES = { stretches: "stretches", fixed: "fixed", auto: "stretches and shrinks" };
const TONES = {
  up: "good",
  failing: "warn",
  "answers oddly": "warn",
  silent: "warn",
  offline: "bad",
  unknown: "quiet",
};
const STEPS = { in_step: "", out_of_step: "owes a reply", counting: "owes a reply, has no marker" };
const WAITS = {
  min_interval: "its interval",
  owed_reply: "a late reply",
  busy_device: "it to finish",
  other_read: "another read",
};
const FAILED_RELOAD = "The last reload failed, so the settings before it apply. The log says why.";

/**
 * A device whose replies come late, damaged or odd is there, yet its masters get nothing.
 * @param {Device} device
 */
function stateOf({ state, last_transaction: outcome, answers_oddly: isOdd }) {
  if (isOdd) return "answers oddly";
  return state === "up" && (outcome === "timeout" || outcome === "damaged") ? "failing" : state;
}

/** @param {Device} device */
function errorsOf(device) {
  const errors = Object.entries(device.requests).filter(([outcome]) => outcome !== "ok");
  const cell = element("span", "", `${device.requests.ok ?? 0} ok`);
  if (errors.length > 0) cell.append(", ", element("span", "bad", tally(errors)));
  const retried = device.damaged_replies - (device.requests.damaged ?? 0);
  if (retried > 0) cell.append("; ", element("span", "warn", `${retried} retried after damage`));
  const { reads_asked_again: again, requests_given_up: givenUp } = device;
  if (again > 0) cell.append("; ", element("span", "quiet", `${again} asked again`));
  if (givenUp > 0) cell.append("; ", element("span", "warn", `${givenUp} given up by a master`));
  return cell;
}

/** @param {Device} device */
function stepOf({ step, waits_for: wait }) {
  const notes = [STEPS[step], wait && `a request waits for ${WAITS[wait]}`].filter(Boolean);
  return notes.length > 0 ? [element("div", "quiet", notes.join("; "))] : [];
}

/** @param {Line} line */
function ownRequestsPart({ markers, probes }) {
  const counts = Object.entries({ Markers: markers, Probes: probes })
    .filter(([, { sent }]) => sent > 0)
    .map(([name, { sent, answered }]) => `${name}: ${sent} sent, ${answered} answered`);
  return counts.length > 0 ? [element("p", "quiet", counts.join(" · "))] : [];
}

/**
 * @param {Device} device
 * @param {Line} line
 */
function deviceRow(device, line) {
  const state = line.up ? stateOf(device) : "unknown";
  return [
    element("span", "", element("b", "", String(device.address)), " ", device.name),
    element("span", "", element("b", TONES[state], state), ...(line.up ? stepOf(device) : [])),
    device.last_seen_s === null ? "never" : `${span(device.last_seen_s)} ago`,
    responsePlot(device),
    errorsOf(device),
  ];
}

/** @param {Line} line */
function settingsOf(line) {
  const settings = [line.port, `${FRAMINGS[line.framing]} ${line.wire}`.trim()];
  if (line.listen_only) return [...settings, "listens only"].join(" · ");
  settings.push(
    `timeout ${milliseconds(line.response_timeout_ms)}, ${TIMEOUT_RULES[line.timeout_rule]}`,
  );
  settings.push(`gap ${milliseconds(line.gap_ms)}`);
  if (line.echo !== null) settings.push(line.echo ? "echoes" : "no echo");
  return settings.join(" · ");
}

/** @param {Line} line */
function lineSection(line) {
  const title = element(
    "div",
    "title",
    element("h2", "", `Line ${line.name}`),
    element("b", line.up ? "good" : "bad", line.up ? "up" : "down"),
    element("span", "", `${line.queue_length} in the queue`),
    element("span", "quiet", settingsOf(line)),
  );
  const section = element("section", "", title);
  if (line.problem) section.append(element("p", "bad", line.problem));
  section.append(loadPlot(line.load));
  const headings = ["Device", "State", "Last seen", "Response times", "Requests"];
  const rows = line.devices.map((device) => deviceRow(device, line));
  section.append(
    rows.length > 0
      ? table("devices", headings, rows)
      : element("p", "quiet", `No device has been ${line.listen_only ? "heard" : "asked"} yet.`),
  );
  section.append(...blocksPart(line), ...heardPart(line), ...ownRequestsPart(line));
  const discarded = tally(Object.entries(line.discarded));
  if (discarded) section.append(element("p", "quiet", `Discarded: ${discarded}`));
  return section;
}

/** @param {Master} master */
function useOf(master) {
  return Object.values(master.line_share).reduce((sum, share) => sum + share, 0);
}

/** @param {Master} master */
function masterRow(master) {
  const shares = Object.entries(master.line_share);
  return [
    element("b", "", master.peer),
    [master.rule, master.role && `role ${master.role}`].filter(Boolean).join(", ") || "–",
    master.connected_s === null ? "no longer" : `for ${span(master.connected_s)}`,
    shares.map(([line, share]) => `${percent(share)} of ${line}`).join(", ") || "none",
  ];
}

/** @param {Listener} listener */
function listenerRow(listener) {
  const { name, port, framing, wire, up, problem, noise_bytes: noise } = listener;
  const traffic = `${listener.requests} requests heard, ${listener.replies} replies sent`;
  return [
    element("b", "", name),
    `${port} · ${FRAMINGS[framing]} ${wire}`,
    element("b", up ? "good" : "bad", up ? "up" : `down: ${problem}`),
    element("span", "", traffic, element("span", "warn", noise ? `, ${noise} bytes of noise` : "")),
  ];
}

/** @param {Status} status */
function listenersPart({ serial_listeners: listeners }) {
  const headings = ["Serial listener", "Port", "State", "Its wire"];
  return listeners.length > 0 ? [table("", headings, listeners.map(listenerRow))] : [];
}

/** @param {Status} status */
function mastersPart({ masters, connections }) {
  if (masters.length === 0) return [element("p", "quiet", "No master is connected.")];
  const rows = [...masters].sort((a, b) => useOf(b) - useOf(a)).map(masterRow);
  const part = [table("", ["Master", "Rule", "Connected", "Recent line time"], rows)];
  const unlisted = connections - masters.filter((master) => master.connected_s !== null).length;
  if (unlisted > 0) part.push(element("p", "quiet", `${unlisted} more are connected.`));
  return part;
}

/** @param {Status} status */
function advicePart({ advice, last_reload_successful: reloaded }) {
  const texts = [...(reloaded ? [] : [FAILED_RELOAD]), ...advice.map(({ text }) => text)];
  if (texts.length === 0) return [];
  const list = element("ul", "", ...texts.map((text) => element("li", "", text)));
  return [element("section", "", element("h2", "", "Advice"), list)];
}

/** @param {Status} status */
export function showStatus(status) {
  show("summary", `version ${status.version} · running for ${span(status.uptime_s)}`);
  show("advice", ...advicePart(status));
  const noLines = element("section", "", "No line is configured.");
  show("lines", ...(status.lines.length > 0 ? status.lines.map(lineSection) : [noLines]));
  show("masters", ...mastersPart(status), ...listenersPart(status));
}
