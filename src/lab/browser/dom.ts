// Builds elements. A string child always becomes a text node, so no key or value is ever read as markup.

export type Child = Node | string | null | false
/** A name that starts with `--` is a CSS variable: the page's security policy allows no style attribute. */
type Attributes = Record<string, string | number | boolean>

function fill<E extends HTMLElement | SVGElement>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith('--')) element.style.setProperty(name, String(value))
    else if (value !== false) element.setAttribute(name, value === true ? '' : String(value))
  }
  element.append(...present(children))
  return element
}

const present = (children: Child[]) => children.filter((child) => child !== null && child !== false)

export function html<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, attributes: Attributes, ...children: Child[]) {
  return fill(document.createElement(tag), attributes, children)
}

export function svg(tag: keyof SVGElementTagNameMap, attributes: Attributes, ...children: Child[]): SVGElement {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children)
}

export function byId<E extends HTMLElement = HTMLInputElement>(id: string): E {
  return document.getElementById(id) as E
}

/** Replaces an element's children, and keeps the keyboard's place among them. */
export function redraw(id: string, ...children: Child[]): void {
  const focused = document.activeElement
  byId(id).replaceChildren(...present(children))
  if (focused?.id && !focused.isConnected) document.getElementById(focused.id)?.focus()
}

export function on(id: string, event: 'click' | 'change' | 'submit', listener: () => void): void {
  byId(id).addEventListener(event, (happening) => {
    if (event === 'submit') happening.preventDefault()
    listener()
  })
}

/** One of a group that is a single stop for Tab, and that the arrow keys move through. It lies unseen over its label. */
export function radio(group: string, id: number, name: string, checked: boolean, choose: () => void) {
  const input = html('input', { type: 'radio', name: group, id: `${group}-${id}`, 'aria-label': name, checked })
  input.className = 'cover'
  input.addEventListener('change', choose)
  return input
}

/** The rows of a `dl`. */
export function facts(...rows: [string, ...Child[]][]): HTMLElement[] {
  return rows.flatMap(([term, ...description]) => [html('dt', {}, term), html('dd', {}, ...description)])
}

/** Makes a chart one image to a screen reader. Plot labels its groups of marks, which ARIA forbids without a role. */
export function asImage(chart: Element, label: string): Element {
  for (const group of chart.querySelectorAll('g[aria-label]')) {
    group.setAttribute('data-mark', group.ariaLabel ?? '')
    group.removeAttribute('aria-label')
  }
  // The explorer's security policy allows no inline style sheet, and both pages style their charts themselves.
  chart.querySelector('style')?.remove()
  chart.role = 'img'
  chart.ariaLabel = label
  return chart
}
