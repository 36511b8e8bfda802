// The list of recent transactions, which stands still while it is paused or being read.
import { getTraffic } from "./api.js";
import { byId, element, keyed } from "./dom.js";
import { matcherFor } from "./filter.js";
import { show } from "./patch.js";
import { isSelected } from "./reader.js";
import { timeOfDay } from "./words.js";

/** @import { Entry, Line } from "./api.js" */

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
 * @param {Entry} entry
 * @param {boolean} withBytes
 */
function item(entry, withBytes) {
  const date = new Date(1000 * entry.time);
  const time = `${timeOfDay(date)}.${String(date.getMilliseconds()).padStart(3, "0")}`;
  const names = [entry.line, entry.device].filter(Boolean).join(" · ");
  const origin = element("span", "quiet", `${time} ${names} `);
  const node = element("li", "", origin, element("span", toneOf(entry), entry.text));
  if (entry.master) node.append(element("span", "quiet", ` for ${entry.master}`));
  if (withBytes && entry.sent) node.append(element("code", "", `→ ${entry.sent}`));
  if (withBytes && entry.received) node.append(element("code", "", `← ${entry.received}`));
  return keyed(`${entry.id} ${entry.time}`, node);
}

export class TrafficView {
  /** @type {Entry[]} oldest first */
  #entries = [];
  /** @type {Entry[]} the entries as they were when the list last moved */
  #listed = [];
  /** @type {Line[]} */
  #lines = [];
  #isPaused = false;
  #isPointedAt = false;
  #list = byId("traffic");
  #filter = /** @type {HTMLInputElement} */ (byId("filter"));
  #raw = /** @type {HTMLInputElement} */ (byId("raw"));

  constructor() {
    this.#filter.addEventListener("input", () => this.#showFromTop());
    this.#raw.addEventListener("change", () => this.#show());
    byId("pause").addEventListener("click", () => {
      this.#isPaused = !this.#isPaused;
      show("pause", [this.#isPaused ? "Resume" : "Pause"]);
      if (this.#isPaused) this.#show();
      else this.#showFromTop();
    });
    this.#list.addEventListener("pointerover", ({ target }) => {
      this.#isPointedAt = target !== this.#list;
    });
    this.#list.addEventListener("pointerleave", () => {
      this.#isPointedAt = false;
    });
  }

  /** A gateway that has restarted numbers its entries anew. */
  startOver() {
    this.#entries = [];
  }

  /** @param {Line[]} lines */
  async update(lines) {
    const news = await getTraffic(this.#entries.at(-1)?.id ?? 0);
    this.#entries = [...this.#entries, ...news].slice(-KEPT);
    this.#lines = lines;
    this.#show();
  }

  #isBeingRead() {
    const list = this.#list;
    if (!list.hasChildNodes()) return false;
    const isScrolled = list.scrollTop > 0 || list.getBoundingClientRect().top < 0;
    return isScrolled || this.#isPointedAt || isSelected(list);
  }

  #showFromTop() {
    if (isSelected(this.#list)) getSelection()?.removeAllRanges();
    this.#list.scrollTop = 0;
    this.#show();
  }

  #show() {
    const halt = this.#isPaused ? "Paused" : this.#isBeingRead() ? "Held while you read" : "";
    if (!halt) this.#listed = this.#entries;
    show("traffic-halt", [halt]);

    const all = this.#listed;
    const shown = all.filter(matcherFor(this.#filter.value, this.#lines)).slice(-SHOWN).reverse();
    show(
      "traffic",
      shown.map((entry) => item(entry, this.#raw.checked)),
    );

    const missed = all.length > 0 ? all[all.length - 1].id - all[0].id + 1 - all.length : 0;
    const notes = [`${shown.length} of the last ${all.length} entries, newest first.`];
    if (missed > 0) notes.push(`${missed} among them passed between two updates.`);
    show("traffic-note", [all.length > 0 ? notes.join(" ") : "Nothing has been on a line yet."]);
  }
}
