// Changes the page in place, and leaves alone what the reader has selected.
import { byId } from "./dom.js";
import { isSelected, keepingPlace, selectedRange } from "./reader.js";

/** @import { Content } from "./dom.js" */

/** While a part of one of these is selected, all of it stays, so that it still makes sense. */
const PASSAGES = ["#text", "B", "H2", "LI", "P", "TD"];

/**
 * Siblings without a key or an id are told apart by their order.
 * @param {Node} node
 */
function identity(node) {
  return `${node.nodeName} ${node instanceof HTMLElement ? (node.dataset.key ?? node.id) : ""}`;
}

/**
 * @param {Node} present
 * @param {Node} wanted
 */
function patch(present, wanted) {
  if (present.isEqualNode(wanted)) return;
  if (PASSAGES.includes(present.nodeName) && isSelected(present)) return;
  if (!(present instanceof Element && wanted instanceof Element)) {
    present.nodeValue = wanted.nodeValue;
    return;
  }
  for (const name of present.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) present.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (present.getAttribute(name) !== value) present.setAttribute(name, value);
  }
  patchChildren(present, wanted);
}

/**
 * Whether a node would join the selection, if it were put after `previous`, or else first.
 * @param {Element} parent
 * @param {ChildNode | null} previous
 */
function isGapSelected(parent, previous) {
  const offset = previous ? [...parent.childNodes].indexOf(previous) + 1 : 0;
  return selectedRange()?.isPointInRange(parent, offset) ?? false;
}

/**
 * @param {Element} parent
 * @param {Element} wanted
 */
function patchChildren(parent, wanted) {
  /** @type {Map<string, ChildNode[]>} */
  const spare = new Map();
  for (const node of parent.childNodes) {
    const alike = spare.get(identity(node));
    if (alike) alike.push(node);
    else spare.set(identity(node), [node]);
  }
  const pairs = [...wanted.childNodes].map((next) => ({
    next,
    present: spare.get(identity(next))?.shift(),
  }));
  for (const node of [...spare.values()].flat()) {
    if (!isSelected(node)) node.remove();
  }

  // A node that is moved loses its selection.
  const keepsOrder = isSelected(parent);
  /** @type {ChildNode | null} */
  let previous = null;
  for (const { next, present } of pairs) {
    if (present) patch(present, next);
    else if (keepsOrder && isGapSelected(parent, previous)) continue;
    const node = present ?? next;
    if (!present || (!keepsOrder && node.previousSibling !== previous)) {
      parent.insertBefore(node, previous ? previous.nextSibling : parent.firstChild);
    }
    previous = node;
  }
}

/**
 * Gives an element new content.
 * @param {string} id
 * @param {Content[]} content
 */
export function show(id, content) {
  const present = byId(id);
  const wanted = /** @type {HTMLElement} */ (present.cloneNode());
  wanted.append(...content);
  if (!wanted.isEqualNode(present)) keepingPlace(() => patchChildren(present, wanted));
}
