// Builds the page from nodes. A string is always text, never markup.

/** @typedef {Node | string} Content */
/** @typedef {{cells: Content[]} & ({key: string} | {id: string})} Row */

/**
 * @param {string} tag
 * @param {string} className
 * @param {...Content} content
 */
export function element(tag, className, ...content) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...content);
  return node;
}

/**
 * Tells `show` which of its siblings this is, as an id does too.
 * @param {string} key
 * @param {HTMLElement} node
 */
export function keyed(key, node) {
  node.dataset.key = key;
  return node;
}

/**
 * @param {string} className
 * @param {string} target
 * @param {string} text
 */
export function link(className, target, text) {
  const node = element("a", className, text);
  node.setAttribute("href", target);
  return node;
}

/**
 * @param {string} className
 * @param {string[]} headings
 * @param {Row[]} rows
 */
export function table(className, headings, rows) {
  /** @type {(content: Content, column: number) => HTMLElement} */
  const cell = (content, column) => {
    const node = element("td", "", content);
    node.dataset.label = headings[column];
    return node;
  };
  const head = element("tr", "", ...headings.map((heading) => element("th", "", heading)));
  const body = rows.map((row) => {
    const node = element("tr", "", ...row.cells.map(cell));
    return "id" in row ? Object.assign(node, { id: row.id }) : keyed(row.key, node);
  });
  const parts = [element("thead", "", head), element("tbody", "", ...body)];
  return keyed(headings.join(), element("table", className, ...parts));
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}
