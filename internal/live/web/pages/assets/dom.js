// Views are plain functions from data to a description of elements. `render` touches only what differs from the
// last description, so focus and typing survive live updates. Strings only ever become text nodes and attribute
// values: there is no way to write markup.

/**
 * @typedef {Record<string, unknown>} Props Attributes; `on…` listeners; `--…` CSS variables; `key`, which keeps
 *   an element with its data when a list changes; and `own`, for an element whose content someone else manages.
 * @typedef {{tag: string, props: Props, children: (View | string)[]}} View
 * @typedef {View | string | null | undefined | false} Leaf
 * @typedef {Leaf | (Leaf | Leaf[])[]} Content
 */

const svgTags = new Set(["svg", "path", "circle"]);

/** @type {WeakMap<Node, View>} */
const shownViews = new WeakMap();

/**
 * Describes an element.
 * @param {string} selector A tag with its classes, such as "p.note".
 * @param {Props} [props]
 * @param {...Content} content
 * @returns {View}
 */
export function h(selector, props = {}, ...content) {
  const dot = selector.indexOf(".");
  if (dot < 0) return { tag: selector, props, children: flatten(content) };
  const classes = selector.slice(dot + 1).replaceAll(".", " ") + (props.class ? ` ${props.class}` : "");
  return { tag: selector.slice(0, dot), props: { ...props, class: classes }, children: flatten(content) };
}

/**
 * Absent content keeps its place as empty text, so that its siblings keep their elements.
 * @param {Content[]} content
 */
function flatten(content) {
  // A large site has thousands of elements, and `flat` is slow on the many that hold no list.
  const leaves = content.some(Array.isArray) ? content.flat(2) : /** @type {Leaf[]} */ (content);
  return leaves.map((child) => child || "");
}

/**
 * Makes the children of an element match the content.
 * @param {Element} parent
 * @param {...Content} content
 */
export function render(parent, ...content) {
  patchChildren(parent, flatten(content));
}

/**
 * @param {Element} parent
 * @param {(View | string)[]} views
 */
function patchChildren(parent, views) {
  const keyed = keptByKey(parent, views);
  let next = parent.firstChild;
  for (const view of views) {
    const node = reusable(next, view, keyed) ?? create(view);
    if (node === next) {
      next = node.nextSibling;
    } else {
      if (next && keyOf(next) === undefined && keyOfView(view) === undefined) next = removeAndStep(next);
      parent.insertBefore(node, next);
    }
    if (typeof view !== "string") patchElement(/** @type {HTMLElement} */ (node), view);
    else if (node.nodeValue !== view) node.nodeValue = view;
  }
  while (next) next = removeAndStep(next);
}

/**
 * Removes the keyed children that are no longer wanted, and returns the others.
 * @param {Element} parent
 * @param {(View | string)[]} views
 */
function keptByKey(parent, views) {
  /** @type {Map<unknown, ChildNode> | undefined} */
  let kept;
  /** @type {Set<unknown> | undefined} */
  let wanted;
  for (let node = parent.firstChild; node; ) {
    const key = keyOf(node);
    if (key !== undefined && !(wanted ??= new Set(views.map(keyOfView))).has(key)) {
      node = removeAndStep(node);
      continue;
    }
    if (key !== undefined) (kept ??= new Map()).set(key, node);
    node = node.nextSibling;
  }
  return kept;
}

/**
 * @param {ChildNode | null} next
 * @param {View | string} view
 * @param {Map<unknown, ChildNode> | undefined} keyed
 */
function reusable(next, view, keyed) {
  if (typeof view === "string") return next instanceof Text ? next : undefined;
  const node = view.props.key === undefined ? next : keyed?.get(view.props.key);
  return node instanceof Element && node.localName === view.tag && keyOf(node) === view.props.key ? node : undefined;
}

/** @param {Node} node */
const keyOf = (node) => shownViews.get(node)?.props.key;

/** @param {View | string} view */
const keyOfView = (view) => (typeof view === "string" ? undefined : view.props.key);

/** @param {ChildNode} node */
function removeAndStep(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

/** @param {View | string} view */
function create(view) {
  if (typeof view === "string") return document.createTextNode(view);
  if (svgTags.has(view.tag)) return document.createElementNS("http://www.w3.org/2000/svg", view.tag);
  return document.createElement(view.tag);
}

/**
 * @param {HTMLElement} element
 * @param {View} view
 */
function patchElement(element, view) {
  const before = shownViews.get(element)?.props ?? {};
  if (shownViews.get(element) === view) return;
  shownViews.set(element, view);
  for (const name in before) if (!(name in view.props)) setProp(element, name, undefined);
  for (const name in view.props) if (view.props[name] !== before[name]) setProp(element, name, view.props[name]);
  if (!view.props.own) patchChildren(element, view.children);
}

/**
 * @param {HTMLElement} element
 * @param {string} name
 * @param {unknown} value
 */
function setProp(element, name, value) {
  if (name === "key" || name === "own") return;
  if (name.startsWith("on")) Reflect.set(element, name, value ?? null);
  else if (name.startsWith("--")) element.style.setProperty(name, String(value ?? ""));
  else if (value === undefined || (value === false && !name.startsWith("aria-"))) element.removeAttribute(name);
  else element.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : String(value));
}

/**
 * Returns an element that the page's HTML is known to hold.
 * @param {string} id
 */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * Makes a submit listener that keeps the browser on the page and hands over the form's fields.
 * @param {(field: (name: string) => string) => void} submit
 */
export function onSubmit(submit) {
  return (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    const fields = new FormData(/** @type {HTMLFormElement} */ (event.currentTarget));
    submit((name) => String(fields.get(name) ?? ""));
  };
}
