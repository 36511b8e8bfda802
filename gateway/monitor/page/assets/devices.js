// The table of a line's devices.
import { element, table } from "./dom.js";
import { deviceId } from "./places.js";
import { responsePlot } from "./plots.js";
import { valuesButton } from "./readings.js";
import { span, tally } from "./words.js";

/** @import { Device, Line, MappedDevice } from "./api.js" */

/** @type {Record<string, string>} */
const TONES = {
  up: "good",
  offline: "bad",
  unknown: "quiet",
  "not asked yet": "quiet",
  "not polled": "quiet",
};
/** @type {Record<string, string>} */
const MEANINGS = {
  unreachable: "the gateway in front of it gets no reply, or has no path to it",
  unheard: "no recent reply has been overheard",
};
const STEPS = { in_step: "", out_of_step: "owes a reply", counting: "owes a reply, has no marker" };
const WAITS = {
  min_interval: "its interval",
  owed_reply: "a late reply",
  busy_device: "it to finish",
  other_read: "another read",
};

/**
 * @param {Device} device
 * @param {Line} line
 */
export function stateOf(
  { state, down, polled, last_transaction: outcome, answers_oddly: isOdd },
  line,
) {
  if (!line.up) return "unknown";
  if (state === "unknown") return "not asked yet";
  if (!polled && !down) return "not polled";
  if (isOdd) return "answers oddly";
  // A device whose replies come late or damaged is there, yet its masters get nothing.
  const fails = down || outcome === "timeout" || outcome === "damaged";
  return state === "up" && fails ? "failing" : state;
}

/**
 * @param {Device} device
 * @param {Line} line
 */
function stateCell(device, line) {
  const state = stateOf(device, line);
  const notes = [
    MEANINGS[state],
    !device.polled && (device.state === "unknown" ? "nobody polls it" : "no request in 15 min"),
    STEPS[device.step],
    device.waits_for && `a request waits for ${WAITS[device.waits_for]}`,
  ];
  const note = line.up ? notes.filter(Boolean).join("; ") : "its line is down";
  const tone = device.down ? "bad" : (TONES[state] ?? "warn");
  return element("span", "", element("b", tone, state), " ", element("small", "", note));
}

/**
 * @param {Device} device
 * @param {MappedDevice[]} mapped those of its line
 */
function nameCell({ address, name, units }, mapped) {
  const reachedAs = units ? `${/[,-]/.test(units) ? "units" : "unit"} ${units}` : "no route";
  return element(
    "span",
    "",
    element("b", "", String(address)),
    ` ${name} `,
    element("small", "", reachedAs),
    " ",
    ...mapped.filter((one) => one.address === address).map((one) => valuesButton(one.name)),
  );
}

/** @param {Device} device */
function requestsCell(device) {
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

/**
 * @param {Line} line
 * @param {MappedDevice[]} mapped those of this line
 */
export function devicesPart(line, mapped) {
  if (line.devices.length === 0) {
    return element("p", "quiet", `No device has been ${line.listen_only ? "heard" : "asked"} yet.`);
  }
  const rows = line.devices.map((device) => ({
    id: deviceId(line.name, device.address),
    cells: [
      nameCell(device, mapped),
      stateCell(device, line),
      device.last_seen_s === null ? "never" : `${span(device.last_seen_s)} ago`,
      responsePlot(device),
      requestsCell(device),
    ],
  }));
  return table("devices", ["Device", "State", "Last seen", "Response times", "Requests"], rows);
}
