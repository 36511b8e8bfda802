// The list of what has happened, with its captures.
import { getEvents } from "./api.js";
import { element, keyed, link } from "./dom.js";
import { Shortlist } from "./shortlist.js";
import { dateAndTime } from "./words.js";

/** @import { GatewayEvent } from "./api.js" */

/** More than the gateway keeps. Beyond it, the page takes the gateway's choice. */
const KEPT = 2000;
/** @type {Record<string, string>} */
const TONES = {
  line_down: "bad",
  device_offline: "bad",
  reload_failed: "bad",
  advice: "warn",
  overload: "warn",
  master_refused: "warn",
  line_up: "good",
  device_back: "good",
};

/** @param {GatewayEvent} event */
function item({ id, time, kind, text, capture }) {
  const when = element("time", "quiet", dateAndTime(new Date(1000 * time)));
  const node = element("li", "", when, " ", element("span", TONES[kind] ?? "", text));
  if (capture) {
    // Relative, as a proxy may serve the page below a path.
    const download = link("aside", `.${capture}`, "Capture");
    download.setAttribute("download", `rtugate-event-${id}.pcapng`);
    node.append(" ", download);
  }
  return keyed(`${id} ${time}`, node);
}

export class EventsView {
  /** @type {GatewayEvent[]} oldest first */
  #events = [];
  #list = new Shortlist("events", 5, (events) => events.map(item));

  /** A gateway that has restarted may number its events anew. */
  startOver() {
    this.#events = [];
  }

  /** @param {number} lastId that of the gateway's newest event */
  async update(lastId) {
    const known = this.#events.at(-1)?.id ?? 0;
    if (lastId !== known) {
      const after = lastId < known || this.#events.length > KEPT ? 0 : known;
      const captured = this.#events.find(({ id, capture }) => capture && id <= after);
      const news = await this.#fetchAfter(after);
      // A new capture may have displaced an older one, whose link would lead nowhere.
      if (captured && news.some(({ capture }) => capture)) await this.#fetchAfter(captured.id - 1);
    }
    this.#list.show([...this.#events].reverse());
  }

  /** @param {number} after */
  async #fetchAfter(after) {
    const news = await getEvents(after);
    this.#events = [...this.#events.filter(({ id }) => id <= after), ...news];
    return news;
  }
}
