// Builds elements. Strings only ever become text nodes, so nobody's text is read as markup.

const HANDLERS = ["onclick", "onchange", "oninput", "onsubmit"];

/** `h("p.note", {title: "..."}, "text", child)`. Null and false are left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (HANDLERS.includes(name)) element[name] = value;
    else if (isShown(value)) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...nodes(rest));
  return element;
}

/** Makes these the children of `parent`, changing only what differs. So focus, a selection and a
 * click that is under way all survive an update. */
export function show(parent, ...children) {
  const focused = document.activeElement;
  patchChildren(parent, nodes(children));
  if (focused?.id && !focused.isConnected) document.getElementById(focused.id)?.focus();
}

const isShown = (value) => value !== null && value !== undefined && value !== false;

function nodes(children) {
  return children
    .flat(Infinity)
    .filter((child) => isShown(child) && child !== "")
    .map((child) => (child instanceof Node ? child : document.createTextNode(child)));
}

function patchChildren(parent, wanted) {
  const present = [...parent.childNodes];
  present.slice(wanted.length).forEach((node) => node.remove());
  wanted.forEach((node, index) =>
    present[index] ? patch(present[index], node) : parent.append(node),
  );
}

function patch(node, wanted) {
  // An id ties a button to its job: it never turns into another's under the user's finger.
  if (node.nodeName !== wanted.nodeName || node.id !== wanted.id) return node.replaceWith(wanted);
  if (node.nodeType === Node.TEXT_NODE) {
    if (node.data !== wanted.data) node.data = wanted.data;
    return;
  }
  for (const name of node.getAttributeNames()) {
    if (!wanted.hasAttribute(name) && name !== "open") node.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  for (const name of HANDLERS) node[name] = wanted[name];
  patchChildren(node, [...wanted.childNodes]);
}
