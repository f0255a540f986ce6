// Strings given to these become text nodes. Nothing in the page parses markup, so a peer cannot inject any.

type Child = Node | string;

export function byId<T extends Element = HTMLElement>(id: string): T {
  const element = document.querySelector<T>(`#${id}`);
  if (!element) throw new Error(`The page has no #${id}`);
  return element;
}

export function html(tag: string, className: string, ...children: Child[]): HTMLElement {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

export function svg(tag: string, attributes: Record<string, string | number>, ...children: Child[]): Element {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** Keeps the last `limit` items, and scrolls to the new one unless the reader has scrolled back. */
export function appendBounded(list: HTMLElement, item: HTMLElement, limit: number): void {
  const isAtEnd = list.scrollHeight - list.scrollTop - list.clientHeight < 8;
  list.append(item);
  while (list.childElementCount > limit) list.firstElementChild?.remove();
  if (isAtEnd) list.scrollTop = list.scrollHeight;
}
