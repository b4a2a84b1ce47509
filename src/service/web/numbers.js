// The number beside each slider can be typed, even one beyond the slider's ends.
import { labelControls, render } from "./display.js";
import { update } from "./solving.js";
import { $, complain, PENALTIES, setOffset, state, viewer, windowOf } from "./state.js";

function demand(holds, expected) {
  if (!holds) throw new Error(`expected ${expected}`);
}

function moveSlider(id, value) {
  $(id).value = value;
  for (const type of ["input", "change"]) $(id).dispatchEvent(new Event(type));
}

// `index` is 0 for the width and 1 for the level, and `value` is in the image's own unit.
function setWindow(index, value) {
  if (!viewer.panes[1].plane) return;
  const { range: [low, high], windowName } = viewer.panes[1].plane;
  state.windows[windowName] = windowOf(windowName).with(index, (index ? value - low : value) / (high - low));
}

function setPenalty(name, value) {
  const isThreshold = name.startsWith("alpha");
  demand(isThreshold ? value > 0 : value >= 0, isThreshold ? "a number above 0" : "0 or more");
  state.penalties[name] = value;
  update();
}

const SETTERS = {
  ...Object.fromEntries(PENALTIES.map((name) => [name, (value) => setPenalty(name, value)])),
  "field-offset-hz"(hertz) {
    setOffset(hertz);
    update();
  },
  window(width) {
    demand(width > 0, "a number above 0");
    setWindow(0, width);
  },
  level: (level) => setWindow(1, level),
  speed(rate) {
    demand(rate > 0, "a number above 0");
    state.frameRate = rate;
  },
  // Arms are kept at even steps, so the nearest such count is taken.
  arms(count) {
    const misses = state.armSteps.map((step) => Math.abs(Math.ceil(state.scan.arms / step) - count));
    moveSlider("arms", -1 - misses.indexOf(Math.min(...misses)));
  },
  ...Object.fromEntries(["frame", "slice", "unknown"].map((id) => [id, (count) => moveSlider(id, Math.round(count) - 1)])),
};

// The words that the page writes after a number may stay where they are.
function take(id, text) {
  const digits = text.replace(/(auto|Hz|of \d+)\s*$/i, "").trim();
  if (PENALTIES.includes(id) && !digits) {
    delete state.penalties[id];
    update();
    return;
  }
  demand(digits && Number.isFinite(Number(digits)), "a number");
  SETTERS[id](Number(digits));
}

export function connectNumbers() {
  for (const id of Object.keys(SETTERS)) {
    const field = $(`${id}-number`);
    field.onfocus = () => field.select();
    field.oninput = () => (field.isEdited = true);
    field.onblur = () => (field.isEdited = false);
    field.onchange = () => {
      field.isEdited = false;
      if (!state.scan) return;
      try {
        complain(state.refusal);
        take(id, field.value);
      } catch (error) {
        complain(new Error(`${field.ariaLabel} is '${field.value}'; ${error.message}.`));
      }
      labelControls(state.images.volute?.result);
      render();
    };
  }
}
