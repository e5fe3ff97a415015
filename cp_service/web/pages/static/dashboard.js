// Conveniences on top of pages that work without them.

function signInFromLink(form) {
  const token = location.hash.slice(1);
  if (!token) return;
  history.replaceState(null, "", location.pathname); // Keeps the token out of the history.
  form.elements.token.value = token;
  form.submit();
}

// Swaps in the server's new results, so that the control in use keeps the focus.
function redrawOnChange(form) {
  const slider = form.elements.confidence;
  let timer, latest;

  function showConfidence() {
    const text = `${Math.round(slider.value * 100)}%`;
    form.querySelector("output").value = text;
    slider.setAttribute("aria-valuetext", text);
  }

  async function redraw() {
    const address = (latest = `?${new URLSearchParams(new FormData(form))}`);
    const response = await fetch(address).catch(() => null);
    if (!response?.ok || response.redirected) return location.assign(address);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (address !== latest) return;
    const top = form.getBoundingClientRect().top;
    for (const part of page.querySelectorAll("[data-live]")) {
      document.getElementById(part.id).replaceWith(part);
    }
    scrollBy(0, form.getBoundingClientRect().top - top); // Keeps the slider under the pointer.
    history.replaceState(null, "", address);
  }

  slider.addEventListener("input", showConfidence);
  slider.addEventListener("change", () => {
    clearTimeout(timer);
    timer = setTimeout(redraw, 150);
  });
}

const behaviours = { "sign-in": signInFromLink, controls: redrawOnChange };
for (const [id, attach] of Object.entries(behaviours)) {
  const form = document.getElementById(id);
  if (form) attach(form);
}
document.addEventListener("click", (event) => {
  if (event.target.matches("[data-print]")) print();
});
