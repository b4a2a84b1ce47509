// What the page holds, and the options that its controls stand for.
import { lacksFile, StoredScan } from "./scan.js";
import { Viewer } from "./viewer.js";

export const $ = (id) => document.getElementById(id);
export const PENALTIES = ["lambda1", "alpha1", "lambda0", "alpha0", "lambda-t"];
export const FIT = { method: "huber" }; // whatever the server's defaults are

const USUAL_REACH_HZ = 500; // of the slider, which covers fat at 3 T

export const viewer = new Viewer(["left", "right", "left-y", "right-y", "left-x", "right-x"].map($));
export const state = {
  roles: [], // that a file can have
  skippable: [], // the kinds of repair that can be switched off
  defaults: {}, // that the server was started with
  reading: { stored: new StoredScan([]), options: {} }, // the options are typed, or answer the server's questions
  scan: null, // as the server describes it; null unless the files that are listed can be read
  armSteps: [1], // for each stop of the slider
  penalties: {}, // those that the user has set, and after tuning the tolerance that they need
  offsetHz: 0, // the off-resonance of the whole image
  images: {}, // gridding, volute, yardstick, field, maps, comparison, trajectory, corrected, psf and fullPsf
  hasPlayed: false, // and so all frames are wanted
  line: { isRow: false, at: [0.5, 0.5] }, // of the profile, in fractions of the image
  point: [0.5, 0.5, 0.5], // where a volume's three planes meet, in fractions of it
  windows: {}, // window and level by a picture's windowName, in fractions of its range
  skipped: {}, // the message of each kind of repair that is switched off
  pinned: null, // an earlier result, with its geometry and a caption
  region: null, // two corners of the rectangle that is measured, in fractions of the planes with its axes
  pointed: null, // the pane under the pointer, and the place in it
  frameRate: null, // of playback, if the user has set one
  savesAllFrames: false,
  goBack: null, // returns to the options that last gave an image, until the new ones have given one
  refusal: null, // the error that stays on the screen while the images are from before it
};

export const view = () => document.querySelector("[name=view]:checked").value;
export const showsImage = () => ["magnitude", "phase", "kspace"].includes(view());
export const windowOf = (name) => state.windows[name] ?? [1, 0.5];
export const armStep = () => state.armSteps[-1 - $("arms").valueAsNumber];

// Writes the number beside a slider, unless the user is typing there.
export function label(id, text) {
  $(id).ariaValueText = text;
  if (!$(`${id}-number`).isEdited) $(`${id}-number`).value = text;
}

export const wantsMovie = () => state.scan.frames > 1 && (state.hasPlayed || $("temporal").checked);

export function scanOptions() {
  const options = { ...state.reading.options };
  if (armStep() > 1) options.arms = `0::${armStep()}`;
  if ($("temporal").checked) options.temporal = true;
  else if (state.defaults.temporal === "true") options.temporal = false;
  if (state.scan.frames > 1 && !wantsMovie()) options.frames = $("frame").value;
  return options;
}

const defaultOffset = () => Number(state.defaults["field-offset-hz"] ?? 0);

// Gridding is made without these, so it shows the flaws that they take away.
export function fieldOptions() {
  const options = {};
  if ($("find-field").checked) options["field-map"] = "auto";
  if ($("concomitant").checked !== (state.defaults.concomitant === "true")) options.concomitant = $("concomitant").checked;
  if ($("find-response").checked) options.girf = "auto";
  if (state.offsetHz !== defaultOffset()) options["field-offset-hz"] = state.offsetHz;
  const skipped = Object.keys(state.skipped).join(",");
  if (skipped !== (state.defaults["skip-repairs"] ?? "")) options["skip-repairs"] = skipped;
  return options;
}

export function setSkipped(list = state.defaults["skip-repairs"] ?? "") {
  state.skipped = Object.fromEntries(list.split(",").filter(Boolean).map((kind) => [kind, kind]));
}

export function setOffset(hertz = defaultOffset()) {
  const reach = Math.max(USUAL_REACH_HZ, Math.ceil(Math.abs(hertz)));
  state.offsetHz = hertz;
  Object.assign($("field-offset-hz"), { min: -reach, max: reach, value: hertz });
}

export function complain(error) {
  if (error?.name === "AbortError") return;
  const advice = error && lacksFile(error, state.roles) ? ". On this page, drop the missing file as well." : "";
  $("problem").hidden = !error;
  $("problem").textContent = error instanceof TypeError ? "The server does not answer." : (error?.message ?? "") + advice;
  if (error && !state.images.volute) $("status").textContent = "";
}
