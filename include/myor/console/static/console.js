// Theme, links out of Airflow's frame, and the page's own refresh. No figure is touched here.
const REFRESH_MS = 5000;
const framed = window.parent !== window;

if (framed) {
  const airflow = window.parent.document.documentElement;
  const followTheme = () => {
    document.documentElement.style.colorScheme = airflow.classList.contains("dark") ? "dark" : "light";
    window.dispatchEvent(new Event("themechange"));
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

async function refresh(main) {
  let fresh;
  try {
    const reply = await fetch(location.href, { signal: AbortSignal.timeout(2 * REFRESH_MS) });
    if (reply.ok) fresh = new DOMParser().parseFromString(await reply.text(), "text/html").querySelector("main");
  } catch {
    // Reported below, like any other failure to get the page.
  }
  document.getElementById("stale").hidden = Boolean(fresh);
  if (fresh && fresh.innerHTML !== main.innerHTML) {
    const focused = main.contains(document.activeElement) && document.activeElement.href;
    main.replaceChildren(...fresh.childNodes);
    [...main.querySelectorAll("a")].find((link) => link.href === focused)?.focus();
  }
  setTimeout(refresh, REFRESH_MS, main);
}

document.addEventListener("DOMContentLoaded", () => {
  const main = document.querySelector("main[data-refresh]");
  if (main) setTimeout(refresh, REFRESH_MS, main);
});
