// What the pointer and the keys do on an image.
import { writeProbe } from "./marks.js";
import { $, state, viewer, windowOf } from "./state.js";
import { moveToSlice } from "./volume.js";

const CLICK_PIXELS = 3; // a press that strays further is a drag
const DOUBLING_PIXELS = 150; // a drag this long doubles the window, or moves the level by half of it
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOMS = { "+": 1.25, "=": 1.25, "-": 0.8 };
const SLICE_STEPS = { PageUp: 1, PageDown: -1 };

function placeIn(pane, { offsetX, offsetY }) {
  const [left, top, width, height] = viewer.frame(pane);
  return [(offsetX - left) / width, (offsetY - top) / height];
}

function toolFor({ button, shiftKey, ctrlKey, metaKey }) {
  return button || shiftKey ? "move" : ctrlKey || metaKey ? "region" : document.querySelector("[name=tool]:checked").value;
}

function drag(pane, press, event, render) {
  const { plane } = pane;
  const at = placeIn(pane, event);
  if (press.tool === "move") {
    if (!plane.isSamples) viewer.move(plane, 1, at, press.at.map((held, i) => held - at[i]));
    return;
  }
  if (press.tool === "region") {
    state.region = { axes: plane.axes, isSamples: plane.isSamples, corners: [press.at, at] };
  } else {
    const [across, down] = [event.offsetX - press.x, event.offsetY - press.y].map((pixels) => pixels / DOUBLING_PIXELS);
    const [width, level] = press.window;
    state.windows[plane.windowName] = [width * 2 ** across, level + (width * down) / 2];
  }
  render();
}

function click({ plane }, { tool, at }) {
  if (tool === "region") state.region = null;
  else if (!plane.isSamples && at.every((share) => share >= 0 && share < 1)) {
    state.line.at = at;
    plane.axes.forEach((axis, i) => (state.point[axis] = at[i]));
  }
}

export function resetDisplay(render) {
  for (const { plane } of viewer.panes) delete state.windows[plane?.windowName];
  viewer.fit();
  render();
}

// Returns false for a key that means nothing here.
function takeKey(pane, key, render) {
  const { plane } = pane;
  if (key === "0") viewer.fit();
  else if (key === "Escape") state.region = null;
  else if (key in SLICE_STEPS && state.scan.nz > 1) moveToSlice($("slice").valueAsNumber + SLICE_STEPS[key]);
  else if (key in ARROWS || key in ZOOMS) {
    const shift = ARROWS[key]?.map((step, i) => ((i && plane.isFlipped ? -0.08 : 0.08) * step) / viewer.zoom);
    viewer.move(plane, ZOOMS[key] ?? 1, viewer.centreOf(plane), shift);
  } else return false;
  state.pointed = { pane, at: viewer.centreOf(plane) };
  render();
  return true;
}

function listen(pane, render) {
  const { canvas } = pane;
  const on = (type, handle) => canvas.addEventListener(type, (event) => pane.plane && handle(event), { passive: false });
  let press = null;
  on("wheel", (event) => {
    event.preventDefault();
    if (!pane.plane.isSamples) viewer.move(pane.plane, event.deltaY < 0 ? 1.2 : 1 / 1.2, placeIn(pane, event));
  });
  on("pointerdown", (event) => {
    press = { tool: toolFor(event), x: event.offsetX, y: event.offsetY, at: placeIn(pane, event), window: windowOf(pane.plane.windowName) };
    canvas.setPointerCapture(event.pointerId);
  });
  on("pointermove", (event) => {
    if (press) press.isDrag ||= Math.hypot(event.offsetX - press.x, event.offsetY - press.y) > CLICK_PIXELS;
    if (press?.isDrag) drag(pane, press, event, render);
    state.pointed = { pane, at: placeIn(pane, event) };
    writeProbe();
  });
  on("pointerup", ({ button }) => {
    if (!press || press.isDrag || button) return;
    click(pane, press);
    render();
  });
  canvas.onlostpointercapture = () => (press = null);
  on("contextmenu", (event) => event.preventDefault());
  on("dblclick", () => resetDisplay(render));
  on("keydown", (event) => !event.ctrlKey && !event.metaKey && takeKey(pane, event.key, render) && event.preventDefault());
}

export function connectGestures(render) {
  for (const pane of viewer.panes) listen(pane, render);
}
