// Off-resonance: the switch that finds the field, the slider of one frequency, and the view of the field.
import { requestImage } from "./api.js";
import { DIVERGING } from "./colours.js";
import { $, label, state, viewer } from "./state.js";

const USUAL_REACH_HZ = 500; // of the slider, which covers fat at 3 T

const defaultOffset = () => Number(state.defaults["field-offset-hz"] ?? 0);
const findsByDefault = () => state.defaults["field-map"] === "auto";
const hasMap = () => "field-map" in state.reading.options || state.reading.stored.entries.some(({ role }) => role === "field-map");

// Gridding is made without these, so it shows the blur that they take away.
export function fieldOptions() {
  const options = {};
  if ($("find-field").checked) options["field-map"] = "auto";
  if (state.offsetHz !== defaultOffset()) options["field-offset-hz"] = state.offsetHz;
  return options;
}

export function setOffset(hertz = defaultOffset()) {
  const reach = Math.max(USUAL_REACH_HZ, Math.ceil(Math.abs(hertz)));
  state.offsetHz = hertz;
  Object.assign($("field-offset-hz"), { min: -reach, max: reach, value: hertz });
}

export const labelOffset = () => label("field-offset-hz", `${state.offsetHz} Hz`);

// A given map takes the place of a found one.
export function prepareFieldControls(isSameScan) {
  if (!isSameScan) setOffset();
  const toggle = $("find-field");
  toggle.checked = !hasMap() && (findsByDefault() || (isSameScan && toggle.checked));
  toggle.disabled = hasMap() || findsByDefault();
  toggle.parentElement.title = hasMap() ? "A field map is given. Remove it to find the field instead." : "";
}

// Options that were typed move to their controls. Returns the others.
export function takeFieldOptions({ "field-offset-hz": offset, ...options }) {
  if (offset !== undefined) {
    if (!offset.trim() || !Number.isFinite(Number(offset))) throw new Error(`--field-offset-hz is '${offset}'; expected a number.`);
    setOffset(Number(offset));
  }
  if (options["field-map"] !== "auto") return options;
  if (state.reading.stored.entries.some(({ role }) => role === "field-map"))
    throw new Error("--field-map auto finds the field, and a map is given. Remove the map under Files first.");
  $("find-field").checked = true;
  delete options["field-map"];
  return options;
}

// Returns the buttons that go with a warning: one that turns the switch on, if the warning advises that.
export function remediesFor(message) {
  if (!message.includes("--field-map auto") || $("find-field").checked || $("find-field").disabled) return [];
  const button = Object.assign(document.createElement("button"), { type: "button", textContent: "Find the field" });
  button.onclick = () => {
    $("find-field").focus();
    if (!$("find-field").checked) $("find-field").click();
  };
  return [button];
}

// The field is settled before the first iteration, so one is enough.
export const fetchField = (query, signal) => state.reading.stored.call(requestImage, "POST", "/field", { ...query, warm: true, iterations: 1 }, { signal });

export function fieldCaption(field) {
  field.isZero ??= !field.values.some(Boolean);
  return !field.isZero ? "Field" : $("find-field").checked ? "No field was found" : "No field is corrected";
}

export function drawScale() {
  const [low, high] = viewer.window;
  const texts = [low, (low + high) / 2, high].map((hertz) => `${Number(hertz.toPrecision(3))} Hz`);
  $("scale").querySelectorAll("span").forEach((tick, i) => (tick.textContent = texts[i]));
  $("scale").firstElementChild.style.background = `linear-gradient(to right, ${DIVERGING.map((rgb) => `rgb(${rgb})`)})`;
}
