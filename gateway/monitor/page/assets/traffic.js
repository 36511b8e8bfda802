// The list of recent transactions, with its filter and its pause.
import { getTraffic } from "./api.js";
import { byId, element, show } from "./dom.js";
import { timeOfDay } from "./words.js";

/** @import { Entry } from "./api.js" */

const KEPT = 2000;
const SHOWN = 100;

/** @param {Entry} entry */
function toneOf(entry) {
  // No failure: the read is asked again.
  if (["doubtful", "overdue"].includes(entry.discarded ?? entry.outcome ?? "")) return "quiet";
  // Any answer to a marker will do, and masters have lost nothing by a probe.
  if (entry.purpose === "marker" || entry.purpose === "probe") return "quiet";
  if (entry.discarded || entry.outcome === "device_exception") return "warn";
  return entry.outcome === "ok" || entry.outcome === "broadcast" ? "" : "bad";
}

/**
 * Each word must occur. A number goes with the word before it, and must be whole, so that
 * "unit 7" finds neither unit 70 nor a reply that took 7 ms.
 * @param {string} filter
 * @returns {(entry: Entry) => boolean}
 */
function matcherFor(filter) {
  const terms = filter.toLowerCase().match(/\S+(\s+\d+(?!\S))*/g) ?? [];
  const patterns = terms.map((term) => {
    const literal = term.replace(/[^\w\s]/g, "\\$&").replace(/\s+/g, " ");
    return new RegExp(`${/^\d/.test(term) ? "\\b" : ""}${literal}${/\d$/.test(term) ? "\\b" : ""}`);
  });
  return ({ line, address, master, text, outcome, discarded, sent, received }) => {
    const fields = [
      line,
      `address ${address}`,
      master,
      text,
      outcome,
      discarded,
      sent,
      received,
    ].join("\n");
    return patterns.every((pattern) => pattern.test(fields.toLowerCase()));
  };
}

/**
 * @param {Entry} entry
 * @param {boolean} withBytes
 */
function item(entry, withBytes) {
  const date = new Date(1000 * entry.time);
  const time = `${timeOfDay(date)}.${String(date.getMilliseconds()).padStart(3, "0")}`;
  const origin = element("span", "quiet", `${time} ${entry.line} `);
  const node = element("li", "", origin, element("span", toneOf(entry), entry.text));
  if (entry.master) node.append(element("span", "quiet", ` for ${entry.master}`));
  if (withBytes && entry.sent) node.append(element("code", "", `→ ${entry.sent}`));
  if (withBytes && entry.received) node.append(element("code", "", `← ${entry.received}`));
  return node;
}

export class TrafficView {
  /** @type {Entry[]} oldest first */
  #entries = [];
  #newestId = 0;
  /** @type {Entry[] | null} what is shown while the list is paused */
  #frozen = null;
  #filter = /** @type {HTMLInputElement} */ (byId("filter"));
  #raw = /** @type {HTMLInputElement} */ (byId("raw"));

  constructor() {
    this.#filter.addEventListener("input", () => this.#show());
    this.#raw.addEventListener("change", () => this.#show());
    byId("pause").addEventListener("click", () => {
      this.#frozen = this.#frozen ? null : this.#entries;
      show("pause", this.#frozen ? "Resume" : "Pause");
      this.#show();
    });
  }

  /** A gateway that has restarted numbers its entries anew. */
  startOver() {
    this.#entries = [];
    this.#newestId = 0;
  }

  async update() {
    const news = await getTraffic(this.#newestId);
    this.#newestId = news.at(-1)?.id ?? this.#newestId;
    this.#entries = [...this.#entries, ...news].slice(-KEPT);
    this.#show();
  }

  #show() {
    const all = this.#frozen ?? this.#entries;
    const matches = all.filter(matcherFor(this.#filter.value));
    const shown = matches.slice(-SHOWN).reverse();
    show("traffic", ...shown.map((entry) => item(entry, this.#raw.checked)));

    const missed = all.length > 0 ? all[all.length - 1].id - all[0].id + 1 - all.length : 0;
    const notes = [`${shown.length} of the last ${all.length} entries, newest first.`];
    if (missed > 0) notes.push(`${missed} among them passed between two updates.`);
    if (this.#frozen) notes.unshift("Paused.");
    show("traffic-note", all.length > 0 ? notes.join(" ") : "Nothing has been on a line yet.");
  }
}
