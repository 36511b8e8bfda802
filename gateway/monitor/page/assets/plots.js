import { element } from "./dom.js";
import { milliseconds, percent } from "./words.js";

/** @import { Device } from "./api.js" */
/** @typedef {{height: number, tone: string}} Bar */

const BARS = 60;
/** The height of the dashed line that stands for a limit. */
const LIMIT = 0.9;

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 */
function shape(tag, attributes) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  return node;
}

/**
 * @param {string} className
 * @param {Bar[]} bars the newest last, each with a height of 1 at the limit
 * @param {string} caption
 */
function plot(className, bars, caption) {
  const image = shape("svg", {
    viewBox: `0 0 ${BARS} 1`,
    preserveAspectRatio: "none",
    role: "img",
    "aria-label": caption,
  });
  bars.forEach((bar, index) => {
    if (bar.height === 0) return;
    const height = Math.min(1, Math.max(0.06, LIMIT * bar.height));
    const x = BARS - bars.length + index;
    image.append(shape("rect", { class: bar.tone, x, y: 1 - height, width: 0.8, height }));
  });
  image.append(shape("line", { x1: 0, x2: BARS, y1: 1 - LIMIT, y2: 1 - LIMIT }));
  return element("figure", className, image, element("figcaption", "", caption));
}

/** @param {number[]} load the busy share of each five seconds */
export function loadPlot(load) {
  const bars = load.map((share) => ({ height: share, tone: share > 0.9 ? "warn" : "" }));
  const now = percent(load.at(-1) ?? 0);
  return plot(
    "load",
    bars,
    `Load over five minutes: now ${now}, peak ${percent(Math.max(...load))}`,
  );
}

/**
 * A bar for each transaction. One without a good reply goes past the limit.
 * @param {Device} device
 */
export function responsePlot(device) {
  const { response_times_ms: times, response_timeout_ms: timeout, overdue_ms: overdue } = device;
  const bars = times.map((time) => {
    if (time === null) return { height: Infinity, tone: "bad" };
    return { height: Math.max(time / timeout, 0.001), tone: time > 0.8 * timeout ? "warn" : "" };
  });
  const replies = times.filter((time) => time !== null);
  const stretched = device.timeout_stretched ? "stretched to " : "";
  const facts = [`timeout ${stretched}${milliseconds(timeout)}`];
  if (replies.length > 0) facts.unshift(`up to ${milliseconds(Math.max(...replies))}`);
  else if (times.length > 0) facts.unshift("no good reply");
  if (overdue !== null) facts.push(`overdue after ${milliseconds(overdue)}`);
  return plot(stretched && "stretched", bars, facts.join("; "));
}
