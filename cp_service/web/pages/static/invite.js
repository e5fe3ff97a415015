// Conveniences for the clinician who invites. The pages work without them.

const zones = document.querySelector("select[name=time_zone]");
const here = Intl.DateTimeFormat().resolvedOptions().timeZone;
if (zones && [...zones.options].some((option) => option.value === here)) zones.value = here;

const copy = document.getElementById("copy");
if (copy && navigator.clipboard) {
  copy.hidden = false;
  copy.addEventListener("click", () =>
    navigator.clipboard.writeText(document.getElementById("link").textContent).then(
      () => (copy.textContent = "Copied"),
      () => (copy.textContent = "Not copied: select the link instead"),
    ),
  );
}
