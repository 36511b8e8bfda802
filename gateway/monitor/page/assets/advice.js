// Shows what the gateway advises, and a reload that has failed.
import { element } from "./dom.js";
import { show } from "./patch.js";
import { FAILED_RELOAD_ID, adviceId } from "./places.js";

/** @import { Status } from "./api.js" */

const FAILED_RELOAD = "The last reload failed, so the settings before it apply. The log says why.";

/**
 * @param {string} id
 * @param {string} text
 */
function item(id, text) {
  return Object.assign(element("li", "", text), { id });
}

/** @param {Status} status */
export function showAdvice({ advice, last_reload_successful: reloaded }) {
  const items = advice.map((one) => item(adviceId(one), one.text));
  if (!reloaded) items.unshift(item(FAILED_RELOAD_ID, FAILED_RELOAD));
  const section = element("section", "", element("h2", "", "Advice"), element("ul", "", ...items));
  show("advice", items.length > 0 ? [section] : []);
}
