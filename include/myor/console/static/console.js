// The theme, links out of Airflow's frame, and the operators' forms. site.js has the rest.
if (framed) {
  const airflow = window.parent.document.documentElement;
  const followTheme = () => {
    document.documentElement.style.colorScheme = airflow.classList.contains("dark") ? "dark" : "light";
  };
  new MutationObserver(followTheme).observe(airflow, { attributeFilter: ["class"] });
  followTheme();

  // The frame's sandbox ignores target="_top", so the link is handed to Airflow's own page to follow.
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[target=_top]");
    if (!link) return;
    event.preventDefault();
    Object.assign(window.parent.document.createElement("a"), { href: link.href }).click();
  });
}

// A second click must not start a second run.
document.addEventListener("submit", (event) => {
  if (!event.target.matches(".act")) return;
  if (event.target.ariaBusy) event.preventDefault();
  event.target.ariaBusy = "true";
});
window.addEventListener("pageshow", () => document.querySelectorAll(".act").forEach((form) => (form.ariaBusy = null)));
