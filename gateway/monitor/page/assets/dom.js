// Builds the page from nodes. A string is always text, never markup.

/** @typedef {Node | string} Content */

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
 * @param {string} className
 * @param {string[]} headings
 * @param {Content[][]} rows
 */
export function table(className, headings, rows) {
  /** @type {(content: Content, column: number) => HTMLElement} */
  const cell = (content, column) => {
    const node = element("td", "", content);
    node.dataset.label = headings[column];
    return node;
  };
  const head = element("tr", "", ...headings.map((heading) => element("th", "", heading)));
  const body = rows.map((row) => element("tr", "", ...row.map(cell)));
  return element("table", className, element("thead", "", head), element("tbody", "", ...body));
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * Gives an element new content. If that is the same, a selection in it stays.
 * @param {string} id
 * @param {...Content} content
 */
export function show(id, ...content) {
  const present = byId(id);
  const next = /** @type {HTMLElement} */ (present.cloneNode());
  next.append(...content);
  if (!next.isEqualNode(present)) present.replaceChildren(...next.childNodes);
}
