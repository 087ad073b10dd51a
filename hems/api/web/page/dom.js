// Builds elements. A string always becomes a text node, so users' text stays text.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name === "style") for (const key in value) node.style.setProperty(key, value[key]);
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(3).filter((child) => child != null && child !== false);

/** `tag` may carry classes, like "p.soft". */
export function el(tag, attributes, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = filled(document.createElement(name), attributes, children);
  node.classList.add(...classes.filter(Boolean));
  return node;
}

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Leaves alone what has not changed, so that a selection lasts and a screen reader is not told twice. */
export function fill(node, ...children) {
  const fresh = node.cloneNode(false);
  fresh.append(...present(children));
  if (!fresh.isEqualNode(node)) node.replaceChildren(...fresh.childNodes);
}

export const tint = (kind) => ({ "--tint": `var(--${kind})` });

export const card = (title, ...children) => el("section.card", {}, el("h2", {}, title), children);

export const empty = (title, text) => el("div.card.empty", {}, el("h2", {}, title), el("p.soft", {}, text));

export const figures = (pairs) =>
  el("dl.figures", {}, pairs.filter(Boolean).map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value))));

export function table(label, headings, rows, style = "") {
  const cell = (one) => (one instanceof HTMLTableCellElement ? one : el("td", {}, one));
  const head = el("tr", {}, headings.map((text) => el("th", { scope: "col" }, text)));
  const body = rows.map(([first, ...rest]) => el("tr", {}, el("th", { scope: "row" }, first), rest.map(cell)));
  const whole = el(`table.${style}`, {}, el("thead", {}, head), el("tbody", {}, body));
  return el("div.scroll", { tabindex: 0, role: "group", "aria-label": label }, whole);
}

/** Radio buttons that look like one bar. `options` are pairs of value and label. */
export function choice(label, name, options, onchange) {
  const buttons = options.map(([value, text]) =>
    el("label", {}, el("input", { type: "radio", name, value, onchange: () => onchange(value) }), el("span", {}, text)));
  const columns = options.length > 4 ? 3 : options.length;
  const node = el("fieldset.choice", { style: { "--columns": columns } }, el("legend.unseen", {}, label), buttons);
  const show = (value) => node.querySelectorAll("input").forEach((input) => (input.checked = input.value === value));
  return { node, show };
}
