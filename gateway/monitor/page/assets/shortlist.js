import { byId } from "./dom.js";
import { show } from "./patch.js";
import { keepingPlace } from "./reader.js";

/** @import { Content } from "./dom.js" */

/**
 * Shows the first few of a list, until its button asks for all.
 * @template Item
 */
export class Shortlist {
  /** @type {Item[]} */
  #items = [];
  #showsAll = false;
  #id;
  #few;
  #render;
  #button;

  /**
   * @param {string} id of the list; its button's is the same with "-more"
   * @param {number} few
   * @param {(items: Item[]) => Content[]} render
   */
  constructor(id, few, render) {
    this.#id = id;
    this.#few = few;
    this.#render = render;
    this.#button = byId(`${id}-more`);
    this.#button.addEventListener("click", () => {
      this.#showsAll = !this.#showsAll;
      this.#button.setAttribute("aria-expanded", String(this.#showsAll));
      this.show(this.#items);
      if (!this.#showsAll) this.#button.parentElement?.scrollIntoView({ block: "nearest" });
    });
  }

  /** @param {Item[]} items */
  show(items) {
    this.#items = items;
    show(this.#id, this.#render(this.#showsAll ? items : items.slice(0, this.#few)));
    show(this.#button.id, [this.#showsAll ? "Show fewer" : `Show all ${items.length}`]);
    const isShort = items.length <= this.#few;
    if (this.#button.hidden !== isShort) keepingPlace(() => (this.#button.hidden = isShort));
  }
}
