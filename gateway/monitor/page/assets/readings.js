// The panel with one device's values, which are read only while it is open and in sight.
import { Refusal, getValues } from "./api.js";
import { byId, element, table } from "./dom.js";
import { show } from "./patch.js";
import { counted, timeOfDay } from "./words.js";

/** @import { Missing, Value } from "./api.js" */

const INTERVAL_MS = 3000;

const panel = /** @type {HTMLDialogElement} */ (byId("values-panel"));
/** @type {{name: string, readAt?: string} | null} while the panel is open */
let device = null;
let watching = new AbortController();

/** @param {Value | Missing} entry */
function valueCell(entry) {
  if ("why" in entry) return element("span", "warn", entry.why);
  const { value, unit, text } = entry;
  return element("span", "", element("b", "", value), unit && ` ${unit}`, text ? ` (${text})` : "");
}

/** @param {Value | Missing} entry */
function row(entry) {
  return { key: entry.name, cells: [entry.name, String(entry.address), valueCell(entry)] };
}

/**
 * Unlike `show`, it does not wait for a selection to end.
 * @param {"quiet" | "warn" | "bad"} tone
 * @param {string} text
 */
function showNote(tone, text) {
  Object.assign(byId("values-note"), { className: tone, textContent: text });
}

/**
 * @param {"quiet" | "bad"} tone
 * @param {string} cause
 */
function showAsOld(tone, cause) {
  byId("values").classList.add("old");
  showNote(tone, cause + (device?.readAt ? ` These values are from ${device.readAt}.` : ""));
}

/**
 * @param {NonNullable<typeof device>} asked
 * @param {AbortSignal} signal
 */
async function refresh(asked, signal) {
  try {
    const { values, missing = [] } = await getValues(asked.name, signal);
    asked.readAt = timeOfDay(new Date());
    show("values", [table("", ["Name", "Address", "Value"], [...values, ...missing].map(row))]);
    byId("values").classList.remove("old");
    const read = `${counted(values.length, "value")} read at ${asked.readAt}`;
    if (missing.length > 0) showNote("warn", `${read}, ${missing.length} missing`);
    else showNote("quiet", read);
  } catch (error) {
    if (signal.aborted) return;
    const refusal = error instanceof Refusal && `The gateway refuses: ${error.message}`;
    showAsOld("bad", refusal || "The gateway does not answer.");
  }
}

/** Gives up the open request, and reads on if anybody is looking. */
async function watchAnew() {
  watching.abort();
  const { signal } = (watching = new AbortController());
  showAsOld("quiet", document.hidden ? "Paused." : "Reading…");
  while (device && !document.hidden && !signal.aborted) {
    await refresh(device, signal);
    await new Promise((resume) => setTimeout(resume, INTERVAL_MS));
  }
}

/** @param {string} name */
function open(name) {
  device = { name };
  byId("values-title").textContent = `Values of ${name}`;
  byId("values").replaceChildren();
  panel.show();
  watchAnew();
}

function close() {
  device = null;
  panel.close();
  watchAnew();
}

/** @param {string} name of a device with a map */
export function valuesButton(name) {
  const button = element("button", "more", "Values");
  button.setAttribute("aria-label", `Values of ${name}`);
  button.dataset.device = name;
  return button;
}

// A button that has been patched may stand for another device, so none has a listener of its own.
byId("lines").addEventListener("click", ({ target }) => {
  if (target instanceof HTMLElement && target.dataset.device) open(target.dataset.device);
});
byId("values-close").addEventListener("click", close);
document.addEventListener("keydown", ({ key }) => key === "Escape" && close());
document.addEventListener("visibilitychange", watchAnew);
