// Making elements. Text only ever goes in as text.

const SVG = "http://www.w3.org/2000/svg";

/** The view's elements by their `data-part`, with "zoom-in" as `zoomIn`. */
export function partsOf(root) {
  const named = [...root.querySelectorAll("[data-part]")].map((part) => [
    part.dataset.part.replace(/-(.)/g, (_, letter) => letter.toUpperCase()),
    part,
  ]);
  return Object.fromEntries(named);
}

export function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

export function tableRow(heading, ...cells) {
  const row = document.createElement("tr");
  row.append(Object.assign(element("th", heading), { scope: "row" }));
  row.append(...cells.map((cell) => element("td", cell)));
  return row;
}

export function shape(tag, attributes, text = "") {
  const made = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

/** Whether a key press is the browser's own shortcut. */
export const isChord = (event) => event.ctrlKey || event.metaKey || event.altKey;
