// What the reader has selected, and where on the page they are.
import { byId } from "./dom.js";

/** Parts that keep their order. Rows that are sorted by a figure would drag the page along. */
const LANDMARKS = "h2, figure, .devices tr, table, li:not(#traffic li), main p, button, #traffic";

/** @returns {Range | null} */
export function selectedRange() {
  const selection = getSelection();
  return selection && !selection.isCollapsed ? selection.getRangeAt(0) : null;
}

/** @param {Node} node */
export function isSelected(node) {
  return selectedRange()?.intersectsNode(node) ?? false;
}

/** What is in sight and should stay where it is, the most important first. */
function anchors() {
  const start = selectedRange()?.startContainer;
  const candidates = [
    document.querySelector("input:focus"),
    start instanceof Element ? start : start?.parentElement,
    ...(scrollY > 0 ? document.querySelectorAll(LANDMARKS) : []),
  ];
  const inSight = candidates
    .flatMap((node) => (node ? [{ node, box: node.getBoundingClientRect() }] : []))
    .filter(({ box }) => box.bottom > 0 && box.top < innerHeight);
  return [...inSight.filter(({ box }) => box.top >= 0), ...inSight];
}

let isKeeping = false;

/**
 * Makes a change, and scrolls by as much as that has moved the reader's place. Calls within the
 * change count as a part of it.
 * @param {() => void} change
 */
export function keepingPlace(change) {
  if (isKeeping) return change();
  const before = anchors();
  isKeeping = true;
  try {
    change();
  } finally {
    isKeeping = false;
  }
  const anchor = before.find(({ node }) => node.getClientRects().length > 0);
  const shift = anchor ? anchor.node.getBoundingClientRect().top - anchor.box.top : 0;
  if (Math.abs(shift) >= 1) scrollBy(0, Math.round(shift));
}

document.addEventListener("selectionchange", () => {
  byId("held").hidden = !selectedRange();
});
