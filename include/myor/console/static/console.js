// Theme, links out of Airflow's frame, forms, and the page's own refresh. No figure is touched here.
const PATIENCE_MS = 15000;
const framed = window.parent !== window;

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

// What the server sent for each part of the page, before anyone opened or typed in it.
const sent = new WeakMap();

// Parts that have not changed are left alone, and the others keep what was opened and typed.
function update(main, fresh) {
  const focused = document.activeElement;
  const old = [...main.children];
  const parts = [...fresh.children].map((part) => {
    const at = old.findIndex((each) => sent.get(each) === part.outerHTML);
    if (at >= 0) return old.splice(at, 1)[0];
    sent.set(part, part.outerHTML);
    for (const control of [part, ...part.querySelectorAll("*")].filter((each) => each.matches("details[id], input[id]"))) {
      const before = document.getElementById(control.id);
      for (const state of ["open", "value", "checked"]) if (before && state in before) control[state] = before[state];
    }
    return part;
  });
  old.forEach((part) => part.remove());
  parts.forEach((part, at) => part === main.children[at] || main.insertBefore(part, main.children[at] ?? null));
  if (focused && !focused.isConnected) {
    const link = [...main.querySelectorAll("a")].find((each) => each.href === focused.href);
    (document.getElementById(focused.id) ?? link)?.focus({ preventScroll: true });
  }
  main.dataset.refresh = fresh.dataset.refresh;
}

async function refresh(main) {
  let fresh;
  try {
    const reply = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (reply.ok) fresh = new DOMParser().parseFromString(await reply.text(), "text/html").querySelector("main[data-refresh]");
  } catch {
    // Reported below, like any other failure to get the page.
  }
  document.getElementById("stale").hidden = Boolean(fresh);
  if (fresh) update(main, fresh);
  setTimeout(refresh, 1000 * main.dataset.refresh, main);
}

document.addEventListener("DOMContentLoaded", () => {
  const main = document.querySelector("main[data-refresh]");
  if (!main) return;
  for (const part of main.children) sent.set(part, part.outerHTML);
  setTimeout(refresh, 1000 * main.dataset.refresh, main);
});

// A second click must not start a second run.
document.addEventListener("submit", (event) => {
  if (!event.target.matches(".act")) return;
  if (event.target.ariaBusy) event.preventDefault();
  event.target.ariaBusy = "true";
});
window.addEventListener("pageshow", () => document.querySelectorAll(".act").forEach((form) => (form.ariaBusy = null)));

// The frame's sandbox forbids printing, so there the link opens the page by itself, which then prints.
window.addEventListener("load", () => location.hash === "#print" && !framed && window.print());
document.addEventListener("click", (event) => {
  if (event.target.matches("[data-back]") && history.length > 1) history.back();
  else if (event.target.matches("[data-print]") && !framed) window.print();
  else return;
  event.preventDefault();
});
