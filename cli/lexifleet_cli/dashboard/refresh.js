// Fetches the page again now and then, and replaces the parts that have changed. All else works without it.
"use strict";

const main = document.querySelector("main");
const pause = document.getElementById("pause");
const trouble = document.getElementById("trouble");
const PATIENCE = 30000; // Milliseconds.
const REST = 20; // After a slow answer it waits so many times as long, since the database has work to do.
let isPaused = false;
let timer;

// The keyboard's place, and how far tables are scrolled, carry over.
function replace(old, fresh) {
  const focused = old.contains(document.activeElement) ? document.activeElement : null;
  const offsets = Array.from(old.querySelectorAll(".scroll"), (table) => table.scrollLeft);
  old.replaceWith(fresh);
  fresh.querySelectorAll(".scroll").forEach((table, i) => (table.scrollLeft = offsets[i] ?? 0));
  if (focused) {
    const isSame = (link) => (focused.id ? link.id === focused.id : link.href === focused.href);
    Array.from(fresh.querySelectorAll("a")).find(isSame)?.focus({ preventScroll: true });
  }
}

function show(page) {
  const fresh = page.querySelector("main");
  const ids = (parent) => Array.from(parent.children, (part) => part.id).join();
  if (ids(fresh) !== ids(main)) {
    main.replaceChildren(...fresh.children);
  } else {
    for (const part of Array.from(fresh.children)) {
      const old = document.getElementById(part.id);
      if (!old.isEqualNode(part)) replace(old, part);
    }
  }
  main.dataset.refresh = fresh.dataset.refresh;
  document.title = page.title;
}

async function refresh() {
  const start = performance.now();
  let delay = 0;
  if (!isPaused && !document.hidden) {
    try {
      const address = location.origin + location.pathname + location.search; // With no password in it.
      const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE) });
      show(new DOMParser().parseFromString(await response.text(), "text/html"));
      trouble.textContent = "";
      delay = response.ok ? REST * (performance.now() - start) : 0;
    } catch {
      trouble.textContent = "The dashboard does not answer, so this page may be out of date. It keeps trying.";
    }
  }
  schedule(Math.max(1000 * main.dataset.refresh, delay));
}

function schedule(milliseconds) {
  clearTimeout(timer);
  timer = setTimeout(refresh, milliseconds);
}

pause.hidden = false;
pause.addEventListener("click", () => {
  isPaused = !isPaused;
  pause.textContent = isPaused ? "Go live" : "Pause";
  schedule(0);
});
document.addEventListener("visibilitychange", () => schedule(0));
schedule(1000 * main.dataset.refresh);
