// Changes the page in place, so that focus survives and text is only ever text.

export const find = (selector, root = document) => root.querySelector(selector);

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Keep one child of `list` for each item, the same one for as long as its key lasts. */
export function showList(list, items, keyOf, make, fill) {
  const keys = items.map((item) => String(keyOf(item)));
  const wanted = new Set(keys);
  const children = new Map();
  for (const child of [...list.children]) {
    if (wanted.has(child.dataset.key)) children.set(child.dataset.key, child);
    else child.remove();
  }
  const focused = document.activeElement;
  items.forEach((item, index) => {
    const child = children.get(keys[index]) ?? make();
    child.dataset.key = keys[index];
    if (list.children[index] !== child) list.insertBefore(child, list.children[index] ?? null);
    fill(child, item);
  });
  if (focused !== document.activeElement) focused.focus({ preventScroll: true });
}

export const fromTemplate = (selector) => () =>
  find(selector).content.firstElementChild.cloneNode(true);

export const blank = (tag) => () => document.createElement(tag);
