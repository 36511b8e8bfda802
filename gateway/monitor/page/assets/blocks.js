// The blocks that a line answers from memory.
import { element, table } from "./dom.js";
import { milliseconds, percent, span } from "./words.js";

/** @import { Line } from "./api.js" */

/** @param {Line} line */
export function blocksPart(line) {
  const rows = line.devices.flatMap(({ address, blocks }) =>
    blocks.map(({ text, reads, requests, from_memory: fromMemory, saved_s: saved }) => [
      element("b", "", String(address)),
      `${text}, in ${reads} ${reads === 1 ? "read" : "reads"}`,
      `${fromMemory} of ${requests} (${percent(fromMemory / requests)})`,
      saved < 10 ? milliseconds(1000 * saved) : span(saved),
    ]),
  );
  const headings = ["Device", "Learned block", "Answered from memory", "Waiting saved"];
  return rows.length > 0 ? [table("blocks", headings, rows)] : [];
}
