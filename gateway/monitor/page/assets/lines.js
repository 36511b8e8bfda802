// Shows a section for each line, and an index of them where they are many.
import { blocksPart, heardPart } from "./blocks.js";
import { devicesPart } from "./devices.js";
import { element, keyed, link } from "./dom.js";
import { show } from "./patch.js";
import { lineId } from "./places.js";
import { loadPlot } from "./plots.js";
import { milliseconds, tally, wireOf } from "./words.js";

/** @import { Line, Status } from "./api.js" */

const INDEXED_FROM = 4;
const TIMEOUT_RULES = { stretches: "stretches", fixed: "fixed", auto: "stretches and shrinks" };

/** @param {Line} line */
function ownRequestsPart({ markers, probes }) {
  const counts = Object.entries({ Markers: markers, Probes: probes })
    .filter(([, { sent }]) => sent > 0)
    .map(([name, { sent, answered }]) => `${name}: ${sent} sent, ${answered} answered`);
  return counts.length > 0 ? [keyed("own", element("p", "quiet", counts.join(" · ")))] : [];
}

/** @param {Line} line */
function settingsOf(line) {
  const settings = [line.port, wireOf(line)];
  if (line.listen_only) return [...settings, "listens only"].join(" · ");
  settings.push(
    `timeout ${milliseconds(line.response_timeout_ms)}, ${TIMEOUT_RULES[line.timeout_rule]}`,
  );
  settings.push(`gap ${milliseconds(line.gap_ms)}`);
  if (line.echo !== null) settings.push(line.echo ? "echoes" : "no echo");
  return settings.join(" · ");
}

/**
 * @param {Line} line
 * @param {Status} status
 */
function lineSection(line, status) {
  const mapped = status.mapped_devices.filter((device) => device.line === line.name);
  const title = element(
    "div",
    "title",
    element("h2", "", `Line ${line.name}`),
    element("b", line.up ? "good" : "bad", line.up ? "up" : "down"),
    element("span", "", `${line.queue_length} in the queue`),
    element("span", "quiet", settingsOf(line)),
  );
  const section = element("section", line.up ? "" : "faulty", title);
  section.id = lineId(line.name);
  if (line.problem) section.append(keyed("problem", element("p", "bad", line.problem)));
  if (line.load.some((share) => share > 0)) section.append(loadPlot(line.load));
  section.append(
    devicesPart(line, mapped),
    ...blocksPart(line),
    ...heardPart(line),
    ...ownRequestsPart(line),
  );
  const discarded = tally(Object.entries(line.discarded));
  if (discarded)
    section.append(keyed("discarded", element("p", "quiet", `Discarded: ${discarded}`)));
  return section;
}

/** @param {Line} line */
function indexEntry({ name, up, devices }) {
  const down = devices.filter((device) => device.down).length;
  const fault = up ? (down > 0 ? `: ${down} down` : "") : ": down";
  return keyed(name, link(fault && "bad", `#${lineId(name)}`, name + fault));
}

/** @param {Status} status */
export function showLines(status) {
  const { lines } = status;
  show("index", lines.length >= INDEXED_FROM ? lines.map(indexEntry) : []);
  const noLines = element("section", "", "No line is configured.");
  show("lines", lines.length > 0 ? lines.map((line) => lineSection(line, status)) : [noLines]);
}
