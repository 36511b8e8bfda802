// Opens the page with what is wrong, and a link to each fault.
import { stateOf } from "./devices.js";
import { element, keyed, link } from "./dom.js";
import { SORTS, faultsOf } from "./faults.js";
import { show } from "./patch.js";
import { adviceId } from "./places.js";
import { Shortlist } from "./shortlist.js";
import { counted, tally } from "./words.js";

/** @import { Line, Status } from "./api.js" */
/** @import { Fault } from "./faults.js" */

/** @type {Record<Fault["sort"], (count: number) => string>} */
const HEADLINES = {
  line: (count) => `${counted(count, "line")} down`,
  listener: (count) => `${counted(count, "listener")} down`,
  bus: (count) => `${counted(count, "line")} with all devices down`,
  reload: () => "reload failed",
  device: (count) => `${counted(count, "device")} down`,
  advice: (count) => `${counted(count, "piece")} of advice`,
};

/** @param {Fault} fault */
function toneOf({ sort }) {
  return sort === "advice" ? "warn" : "bad";
}

/** @param {Fault} fault */
function item(fault) {
  const node = element("li", "", link(toneOf(fault), `#${fault.place}`, fault.text));
  node.append(" ", element("span", "quiet", fault.detail ?? ""));
  if (fault.advice) node.append(" ", link("aside", `#${adviceId(fault.advice)}`, "Advice"));
  return keyed(fault.place, node);
}

/** @param {Fault[]} faults */
function headlineOf(faults) {
  const parts = SORTS.flatMap((sort) => {
    const count = faults.filter((fault) => fault.sort === sort).length;
    return count > 0 ? [HEADLINES[sort](count)] : [];
  });
  return parts.join(", ").replace(/^./, (letter) => letter.toUpperCase()) || "All is well";
}

/** @param {Line[]} lines */
function censusOf(lines) {
  const states = lines.flatMap((line) => line.devices.map((device) => stateOf(device, line)));
  const counts = new Map([["up", 0]]);
  for (const state of states) counts.set(state, (counts.get(state) ?? 0) + 1);
  const sizes = `${counted(lines.length, "line")}, ${counted(states.length, "device")}`;
  return states.length > 0 ? `${sizes}: ${tally([...counts])}` : sizes;
}

const list = new Shortlist("faults", 6, (faults) => faults.map(item));

/**
 * @param {Status} status
 * @returns {string} its headline
 */
export function showSummary(status) {
  const faults = faultsOf(status);
  const headline = headlineOf(faults);
  const tone = faults.length > 0 ? toneOf(faults[0]) : "good";
  show("verdict", [element("h2", tone, headline), element("p", "quiet", censusOf(status.lines))]);
  list.show(faults);
  return headline;
}
