// Shows the addresses that are written most, on all lines together.
import { element, link, table } from "./dom.js";
import { deviceId } from "./places.js";
import { Shortlist } from "./shortlist.js";

/** @import { Device, Line, Write } from "./api.js" */
/** @typedef {{line: Line, device: Device, write: Write}} Written */

const WHY =
  "Many devices keep settings in flash or EEPROM, which may wear out after 100,000 writes: " +
  "ten weeks at 60 an hour. A device's manual says which registers are kept there.";
const WEARING_PER_HOUR = 60;
/** A few writes by hand have a high rate too. */
const WEARING_TOTAL = 10;

/** @param {Write} write */
function rateCell({ per_hour: rate, total }) {
  if (total === 1) return "once";
  const text = rate < 1 ? "under 1 an hour" : `${Math.round(rate)} an hour`;
  return rate >= WEARING_PER_HOUR && total >= WEARING_TOTAL ? element("b", "warn", text) : text;
}

/** @param {Written} written */
function row({ line, device: { address, name }, write }) {
  const place = deviceId(line.name, address);
  return {
    key: `${place} ${write.text}`,
    cells: [
      link("", `#${place}`, `${line.name} · ${address} ${name}`.trim()),
      write.text,
      rateCell(write),
      String(write.total),
      write.rule || "–",
    ],
  };
}

/** @param {Written[]} all */
function part(all) {
  if (all.length === 0) return [element("p", "quiet", "Nothing has been written.")];
  const headings = ["Device", "Written", "Rate", "In all", "Last by"];
  return [element("p", "quiet", WHY), table("", headings, all.map(row))];
}

const list = new Shortlist("writes", 5, part);

/** @param {Line[]} lines */
export function showWrites(lines) {
  const all = lines.flatMap((line) =>
    line.devices.flatMap((device) => device.writes.map((write) => ({ line, device, write }))),
  );
  list.show(all.sort((a, b) => b.write.per_hour - a.write.per_hour));
}
