"use strict";
// Every window on the page shows the same spot at the same zoom.

const MAX_ZOOM = 32;
const body = document.body;
const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const width = Number(body.dataset.width);
const height = Number(body.dataset.height);
const cards = new Map(all("figure").map((card) => [card.dataset.name, card]));
const viewer = byId("viewer");
// A zoom of 0 fits the picture into each window; x and y are the pixel in the middle.
const camera = { zoom: 0, x: width / 2, y: height / 2 };

const fitOf = (pane) => Math.min(pane.clientWidth / width, pane.clientHeight / height);
const zoomOf = (pane) => camera.zoom || fitOf(pane);

function offset(room, length, middle) {
  const start = length <= room ? (room - length) / 2 : clamp(room / 2 - middle, room - length, 0);
  return Math.round(start);
}

function placeOf(pane) {
  const zoom = zoomOf(pane);
  const left = offset(pane.clientWidth, width * zoom, camera.x * zoom);
  const top = offset(pane.clientHeight, height * zoom, camera.y * zoom);
  return { zoom, left, top };
}

function draw() {
  for (const pane of all(".window")) {
    const { zoom, left, top } = placeOf(pane);
    for (const image of all("img", pane)) {
      Object.assign(image.style, {
        width: `${width * zoom}px`,
        left: `${left}px`,
        top: `${top}px`,
        imageRendering: zoom >= 1 ? "pixelated" : "auto",
      });
    }
  }
  body.classList.toggle("zoomed", camera.zoom > 0);
  for (const button of all("button[data-zoom]")) {
    button.setAttribute("aria-pressed", Number(button.dataset.zoom) === camera.zoom);
  }
}

function showSides() {
  const view = body.dataset.view;
  for (const side of ["left", "right"]) {
    const card = cards.get(byId(side).value);
    const layer = card.querySelector(`img.${view}`);
    const pane = byId(`${side}-side`);
    pane.querySelector("img").src = (layer ?? card.querySelector("img.picture")).src;
    pane.querySelector(".tag").textContent =
      card.dataset.name + (layer && view !== "picture" ? `: ${view}` : "");
  }
  for (const button of all("button[data-view]")) {
    button.setAttribute("aria-pressed", button.dataset.view === view);
  }
}

function split(percent) {
  byId("slider").value = percent;
  viewer.style.setProperty("--split", `${clamp(percent, 0, 100)}%`);
}

/** Keeps the pixel under the pointer where it is. */
function zoomAt(pane, event, factor) {
  const box = pane.getBoundingClientRect();
  const { zoom, left, top } = placeOf(pane);
  const [x, y] = [event.clientX - box.left, event.clientY - box.top];
  const next = Math.min(zoom * factor, MAX_ZOOM);
  camera.zoom = next > fitOf(pane) ? next : 0;
  camera.x = (x - left) / zoom + (box.width / 2 - x) / next;
  camera.y = (y - top) / zoom + (box.height / 2 - y) / next;
  draw();
}

function pan(pane, across, down) {
  const { zoom, left, top } = placeOf(pane);
  // Along a side that this window shows whole, a smaller window may still have room to move.
  const moved = (old, room, length, start, step) =>
    clamp((length * zoom > room ? (room / 2 - start) / zoom : old) - step / zoom, 0, length);
  camera.x = moved(camera.x, pane.clientWidth, width, left, across);
  camera.y = moved(camera.y, pane.clientHeight, height, top, down);
  draw();
}

function onDrag(element, move) {
  let last;
  element.addEventListener("pointerdown", (event) => {
    event.stopPropagation();
    element.setPointerCapture(event.pointerId);
    last = event;
  });
  element.addEventListener("pointermove", (event) => {
    if (!element.hasPointerCapture(event.pointerId)) return;
    move(event, last);
    last = event;
  });
}

for (const pane of all("#methods .window")) {
  const beside = pane.cloneNode();
  beside.append(pane.querySelector("img.mask").cloneNode());
  pane.after(beside);
}
for (const pane of all(".window")) {
  onDrag(pane, (now, last) => {
    if (camera.zoom) pan(pane, now.clientX - last.clientX, now.clientY - last.clientY);
  });
  pane.addEventListener("dblclick", (event) => zoomAt(pane, event, event.shiftKey ? 0.5 : 2));
  pane.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomAt(pane, event, 2 ** clamp(-event.deltaY / 100, -0.5, 0.5));
  }, { passive: false });
}
onDrag(byId("divider"), (event) => {
  const box = viewer.getBoundingClientRect();
  split((100 * (event.clientX - box.left)) / box.width);
});
byId("slider").addEventListener("input", (event) => split(event.target.value));
for (const side of ["left", "right"]) {
  byId(side).append(...[...cards.keys()].map((name) => new Option(name)));
  byId(side).addEventListener("change", showSides);
}
for (const button of all("button")) {
  button.addEventListener("click", () => {
    if (button.dataset.view) body.dataset.view = button.dataset.view;
    else camera.zoom = Number(button.dataset.zoom);
    showSides();
    draw();
  });
}
addEventListener("resize", draw);

body.style.setProperty("--shape", clamp(width / height, 0.75, 2));
byId("right").value = "pdec";
split(50);
showSides();
draw();
