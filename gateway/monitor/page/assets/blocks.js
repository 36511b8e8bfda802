// The blocks that a line answers from memory.
import { element, table } from "./dom.js";
import { counted, milliseconds, percent, span } from "./words.js";

/** @import { Line } from "./api.js" */

/** @param {number} seconds */
function duration(seconds) {
  return seconds < 10 ? milliseconds(1000 * seconds) : span(seconds);
}

/** @param {Line} line */
export function blocksPart(line) {
  const rows = line.devices.flatMap(({ address, blocks }) =>
    blocks.map(({ text, reads, requests, from_memory: fromMemory, saved_s: saved }) => ({
      key: `${address} ${text}`,
      cells: [
        element("b", "", String(address)),
        `${text}, in ${counted(reads, "read")}`,
        `${fromMemory} of ${requests} (${percent(fromMemory / requests)})`,
        duration(saved),
      ],
    })),
  );
  const headings = ["Device", "Learned block", "Answered from memory", "Waiting saved"];
  return rows.length > 0 ? [table("blocks", headings, rows)] : [];
}

/** @param {Line} line */
export function heardPart(line) {
  const rows = line.devices.flatMap(({ address, heard }) =>
    heard.map(({ text, age_s: age, is_fresh: isFresh }) => ({
      key: `${address} ${text}`,
      cells: [
        element("b", "", String(address)),
        text,
        element(
          "span",
          isFresh ? "" : "warn",
          duration(age),
          isFresh ? "" : ", too old to be served",
        ),
      ],
    })),
  );
  return rows.length > 0 ? [table("blocks", ["Device", "Overheard range", "Age"], rows)] : [];
}
