export const element = (id) => document.getElementById(id);

export function say(id, text) {
  // A screen reader would repeat text that is set again.
  if (element(id).textContent !== text) element(id).textContent = text;
}
