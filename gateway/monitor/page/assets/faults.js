// Finds what is wrong now. What follows from another fault is not one of its own.
import { stateOf } from "./devices.js";
import { FAILED_RELOAD_ID, adviceId, deviceId, lineId, listenerId } from "./places.js";

/** @import { Advice, Device, Line, Status } from "./api.js" */

/** The gravest first. */
export const SORTS = /** @type {const} */ ([
  "line",
  "listener",
  "bus",
  "reload",
  "device",
  "advice",
]);

/**
 * @typedef {object} Fault
 * @property {(typeof SORTS)[number]} sort
 * @property {string} place the id of the part that shows it
 * @property {string} text
 * @property {string} [detail]
 * @property {Advice} [advice] the first that concerns it
 */

/**
 * @param {Line} line
 * @param {number} address
 */
function deviceWords(line, address) {
  const name = line.devices.find((device) => device.address === address)?.name;
  return `Address ${address}${name ? ` (${name})` : ""} on line ${line.name}`;
}

/**
 * @param {Advice} advice
 * @param {string} subject
 * @returns {Fault}
 */
function adviceFault(advice, subject) {
  const detail = `advice: ${advice.kind.replaceAll("_", " ")}`;
  return { sort: "advice", place: adviceId(advice), text: subject, detail };
}

/**
 * @param {Line} line
 * @param {Advice[]} advice that of this line
 * @returns {Fault[]}
 */
function faultsOfLine(line, advice) {
  const { name, devices } = line;
  const whole = {
    place: lineId(name),
    advice: advice.find(({ address }) => address === undefined) ?? advice[0],
  };
  if (!line.up)
    return [{ ...whole, sort: "line", text: `Line ${name} is down`, detail: line.problem }];

  const down = devices.filter((device) => device.down);
  if (down.length > 1 && devices.every((device) => device.down || !device.polled)) {
    const which = down.length < devices.length ? "devices in use" : "devices";
    return [
      { ...whole, sort: "bus", text: `All ${down.length} ${which} on line ${name} are down` },
    ];
  }

  /** @type {(device: Device) => Fault} */
  const deviceFault = (device) => ({
    sort: "device",
    place: deviceId(name, device.address),
    text: `${deviceWords(line, device.address)} is down`,
    detail: stateOf(device, line),
    advice: advice.find(({ address }) => address === device.address),
  });
  const others = advice.filter(({ address }) => !down.some((device) => device.address === address));
  return [
    ...down.map(deviceFault),
    ...others.map((one) =>
      adviceFault(one, one.address === undefined ? `Line ${name}` : deviceWords(line, one.address)),
    ),
  ];
}

/**
 * @param {Status} status
 * @returns {Fault[]} the gravest first
 */
export function faultsOf({
  lines,
  advice,
  serial_listeners: listeners,
  last_reload_successful: reloaded,
}) {
  const faults = lines.flatMap((line) =>
    faultsOfLine(
      line,
      advice.filter((one) => one.line === line.name),
    ),
  );
  for (const { name, problem } of listeners.filter(({ up }) => !up)) {
    faults.push({
      sort: "listener",
      place: listenerId(name),
      text: `Serial listener ${name} is down`,
      detail: problem,
    });
  }
  if (!reloaded)
    faults.push({ sort: "reload", place: FAILED_RELOAD_ID, text: "The last reload failed" });
  for (const one of advice.filter(({ line }) => line === undefined)) {
    faults.push(adviceFault(one, one.unit === undefined ? "Masters" : `Unit ${one.unit}`));
  }
  return faults.sort((a, b) => SORTS.indexOf(a.sort) - SORTS.indexOf(b.sort));
}
