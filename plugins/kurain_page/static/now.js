"use strict";

const POLL_MS = 2000;
const PATIENCE_MS = 15000;
const FRAME_MS = 450;
// The newest frame is the present, so the loop rests on it.
const NEWEST_FRAME_MS = 2200;

const page = document.getElementById("now");
const [playButton, slider, frameLabel] = document.querySelector(".loop").children;

// Ages. They follow the server's clock, since a phone's may be wrong, and they go on when the server is gone.

let clockOffsetMs = page.dataset.now - Date.now();

// The same rule as `elapsed` in rendering.py.
function elapsed(lengthMs) {
  const minutes = Math.floor(lengthMs / 60000);
  if (minutes < -1) return "ahead";
  if (minutes < 120) return minutes > 0 ? `${minutes} min` : "<1 min";
  return minutes < 2880 ? `${Math.floor(minutes / 60)} h` : `${Math.floor(minutes / 1440)} days`;
}

function showAges() {
  const nowMs = Date.now() + clockOffsetMs;
  for (const age of page.querySelectorAll("[data-since]")) {
    const text = elapsed(nowMs - age.dataset.since);
    if (age.textContent !== text) age.textContent = text;
  }
  page.classList.toggle("old", nowMs >= Number(page.dataset.oldFrom));
}

// The loop.

const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");
let frameEndsMs = [];
let timer = null;

function showFrame(frame) {
  slider.value = frame;
  for (const image of page.querySelectorAll("image[data-frame]")) {
    image.setAttribute("visibility", Number(image.dataset.frame) === frame ? "visible" : "hidden");
  }
  if (frame < 0) return;
  frameLabel.textContent = `${new Date(frameEndsMs[frame]).toISOString().slice(11, 16)} UTC`;
  slider.setAttribute("aria-valuetext", frameLabel.textContent);
}

function setPlaying(playing) {
  clearTimeout(timer);
  timer = null;
  playButton.textContent = playing ? "Pause" : "Play";
  if (!playing) return;
  const isNewest = slider.valueAsNumber >= frameEndsMs.length - 1;
  timer = setTimeout(
    () => {
      if (frameEndsMs.length) showFrame((slider.valueAsNumber + 1) % frameEndsMs.length);
      setPlaying(true);
    },
    isNewest ? NEWEST_FRAME_MS : FRAME_MS,
  );
}

// A reader who paused on an earlier step stays on it. Anyone else is shown the newest.
function loadFrames() {
  const isHeld = timer === null && slider.valueAsNumber < frameEndsMs.length - 1;
  const heldMs = isHeld ? frameEndsMs[slider.valueAsNumber] : Infinity;
  const listed = document.getElementById("map").dataset.frames;
  frameEndsMs = listed ? listed.split(",").map(Number) : [];
  slider.max = frameEndsMs.length - 1;
  slider.parentElement.hidden = !frameEndsMs.length;
  const held = frameEndsMs.findIndex((endMs) => endMs >= heldMs);
  showFrame(held < 0 ? frameEndsMs.length - 1 : held);
  setPlaying(timer !== null);
}

playButton.addEventListener("click", () => setPlaying(timer === null));
slider.addEventListener("input", () => {
  setPlaying(false);
  showFrame(slider.valueAsNumber);
});
reducedMotion.addEventListener("change", () => {
  if (reducedMotion.matches) setPlaying(false);
});

// Refreshing.

function placeOf(element) {
  return element.getAttribute("href") ?? element.closest("details")?.dataset.key;
}

// The folds that were open stay open, and the keyboard stays where it was.
function replacePart(part, fresh) {
  const open = [...part.querySelectorAll("details[open]")].map(placeOf);
  const focused = part.contains(document.activeElement) && placeOf(document.activeElement);
  part.replaceWith(fresh);
  for (const fold of fresh.querySelectorAll("details")) fold.open = open.includes(placeOf(fold));
  const targets = [...fresh.querySelectorAll("a, summary")];
  if (focused) targets.find((each) => placeOf(each) === focused)?.focus({ preventScroll: true });
}

function show(html) {
  const fresh = new DOMParser().parseFromString(html, "text/html").getElementById("now");
  // A warning that appears above must not push away what is being read.
  const anchorTop = () => page.querySelector(".beside").getBoundingClientRect().top;
  const before = anchorTop();
  for (const part of fresh.querySelectorAll("[data-part]")) replacePart(document.getElementById(part.id), part);
  for (const name of Object.keys(page.dataset)) delete page.dataset[name];
  Object.assign(page.dataset, fresh.dataset);
  clockOffsetMs = page.dataset.now - Date.now();
  loadFrames();
  showAges();
  if (before < 0) window.scrollBy(0, anchorTop() - before);
}

async function refresh() {
  let trouble = null;
  try {
    const answer = await fetch(location.href, {
      headers: { "Kurain-Shown": page.dataset.version },
      cache: "no-store",
      redirect: "manual",
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    if (answer.status === 200) show(await answer.text());
    else if (answer.type === "opaqueredirect" || [401, 403].includes(answer.status)) trouble = "logged-out";
    else if (answer.status !== 204) trouble = "unanswered";
  } catch {
    trouble = "unanswered";
  }
  for (const id of ["logged-out", "unanswered"]) document.getElementById(id).hidden = id !== trouble;
}

async function keepFresh() {
  if (!document.hidden) await refresh();
  setTimeout(keepFresh, POLL_MS);
}

loadFrames();
setPlaying(!reducedMotion.matches && !page.classList.contains("old"));
setInterval(showAges, 1000);
document.addEventListener("visibilitychange", showAges);
setTimeout(keepFresh, POLL_MS);
