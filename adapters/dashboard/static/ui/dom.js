// Elements from data. Text only ever becomes a text node, so markup in a name stays text.

const present = (children) => children.flat(Infinity).filter((one) => one || one === 0);

/** `h("td.number", {title}, "text", child)`. The attributes may be left out. */
export function h(spec, ...rest) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (value === null || value === undefined || value === false) continue;
    if (name.startsWith("on")) element[name] = value;
    else if (name === "class") classes.push(value);
    else element.setAttribute(name, value === true ? "" : value);
  }
  if (classes.length) element.className = classes.join(" ");
  element.append(...present(rest));
  return element;
}

/** Make `parent` hold these children, changing as little as it can, so that focus,
 * scroll and selected text survive. A child with `data-key` keeps its node as it moves. */
export function patch(parent, ...children) {
  const focused = document.activeElement;
  reconcile(parent, [...h("div", children).childNodes]);
  if (focused !== document.activeElement && focused?.isConnected) {
    focused.focus({ preventScroll: true });
  }
}

function reconcile(parent, wanted) {
  const identity = (node, place) => `${node.nodeName} ${node.dataset?.key ?? place}`;
  const spare = new Map([...parent.childNodes].map((node, place) => [identity(node, place), node]));
  const nodes = wanted.map((fresh, place) => {
    const old = spare.get(identity(fresh, place));
    spare.delete(identity(fresh, place));
    return old ? update(old, fresh) : fresh;
  });
  const kept = new Set(nodes);
  for (const node of [...parent.childNodes]) if (!kept.has(node)) node.remove();
  nodes.forEach((node, place) => {
    if (parent.childNodes[place] !== node)
      parent.insertBefore(node, parent.childNodes[place] ?? null);
  });
}

function update(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return old;
  }
  for (const name of old.getAttributeNames())
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  old.onclick = fresh.onclick;
  reconcile(old, [...fresh.childNodes]);
  return old;
}
