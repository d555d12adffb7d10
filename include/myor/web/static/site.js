// Refreshing, printing and short addresses. Every page works without this, and no figure is touched here.
const PATIENCE_MS = 15000;
const framed = window.parent !== window;

// A token in the address would be in every link that the reader copies. The browser remembers it without that.
if (new URL(document.URL).password) location.replace(location.origin + location.pathname + location.search + location.hash);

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
  document.querySelectorAll("[data-print]").forEach((link) => (link.hidden = false));
  const main = document.querySelector("main[data-refresh]");
  if (!main) return;
  for (const part of main.children) sent.set(part, part.outerHTML);
  setTimeout(refresh, 1000 * main.dataset.refresh, main);
});

// The frame's sandbox forbids printing, so there the link opens the page by itself, which then prints.
window.addEventListener("load", () => location.hash === "#print" && !framed && window.print());
document.addEventListener("click", (event) => {
  if (event.target.matches("[data-back]") && history.length > 1) history.back();
  else if (event.target.matches("[data-print]") && !framed) window.print();
  else return;
  event.preventDefault();
});

// Leaving out the empty fields keeps the address short enough to read and to send.
document.addEventListener("formdata", ({ target, formData }) => {
  if (!target.matches("[data-short-address]")) return;
  for (const [name, value] of [...formData]) if (!value) formData.delete(name);
}, true);
