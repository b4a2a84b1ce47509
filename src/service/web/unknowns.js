// A scan with several unknowns gives several images for each frame, and maps that follow from them.
import { $, label, state, view } from "./state.js";

const FILES = ["basis", "dictionary", "dictionary-values"];
const OPTIONS = [...FILES, "rank"];
const FAINT = 0.05; // of the strongest signal
const FLAGS = ["water-fat", "shot-phase"];
export const SWITCHED = [...FLAGS, "coil-images"];

const isGiven = (role) => role in state.reading.options || state.reading.stored.entries.some((entry) => entry.role === role);
export const isOn = (flag) => String(state.reading.options[flag] ?? state.defaults[flag]) === "true";

export const hasSteps = () => isOn("water-fat") || FILES.some(isGiven);
export const showsCoils = () => isOn("coil-images");
export const hasParts = () => hasSteps() || showsCoils();
export const mapsRoute = () => (isOn("water-fat") ? "/fat-fraction" : isGiven("dictionary-values") ? "/parameters" : null);

// Gridding takes no unknowns. It gets the scan without them, and of that only the first step.
export function withoutUnknowns(given) {
  const options = Object.fromEntries(Object.entries(given).filter(([name]) => ![...OPTIONS, ...FLAGS].includes(name)));
  for (const flag of FLAGS) if (state.defaults[flag] === "true") options[flag] = false;
  if (hasSteps()) options.frames = 0;
  if (hasSteps() && options.temporal) options.temporal = false;
  return { stored: state.reading.stored.without(FILES), options };
}

// The server sends each frame's images in turn. This sorts them into `each`: an image or a series for each of the `parts`.
export function countParts(image, frames) {
  image.parts = (image.frames?.length ?? 1) / frames;
  if (image.parts === 1) return image;
  image.each = Array.from({ length: image.parts }, (_, part) => {
    const own = image.frames.filter((_, i) => i % image.parts === part);
    return { ...own[0], frames: frames > 1 ? own : undefined };
  });
  image.frames = image.each[0].frames;
  return image;
}

// Noise gives any value at all, so the maps show 0 where the signal is faint.
export function blankFaintPixels(maps, solved) {
  const framesOf = (image) => (image.each ?? [image]).map((part) => part.frames ?? [part]);
  const [images, planes] = [framesOf(solved), framesOf(maps)];
  images[0].forEach((first, frame) => {
    const powers = new Float64Array(first.values.length / 2);
    for (const part of images) part[frame].values.forEach((value, i) => (powers[i >> 1] += value * value));
    const least = FAINT ** 2 * powers.reduce((a, b) => Math.max(a, b));
    for (const plane of planes) powers.forEach((power, i) => power < least && (plane[frame].values[2 * i] = 0));
  });
}

const chosen = (parts) => Math.min($("unknown").valueAsNumber, parts - 1);
export const partOf = (image, index = chosen(image.parts)) => image.each?.[index] ?? image;

export function nameOfPart({ parts }) {
  const index = chosen(parts);
  if (view() === "maps") return isOn("water-fat") ? "Fat fraction" : index === parts - 1 ? "Density" : `Parameter ${index + 1}`;
  if (showsCoils()) return `Coil ${index + 1}`;
  return isOn("water-fat") ? ["Water", "Fat"][index] : `Coefficient ${index + 1}`;
}

export function labelParts(image) {
  $("unknown").parentElement.hidden = !image.each;
  if (!image.each) return;
  $("unknown").max = image.parts - 1;
  label("unknown", `${chosen(image.parts) + 1} of ${image.parts}`);
}

export function prepareUnknownControls() {
  for (const flag of SWITCHED) $(flag).checked = isOn(flag);
  $("unknown").parentElement.hidden = true;
  $("maps-view").hidden = $("maps-view").control.disabled = !mapsRoute();
  if (view() === "maps" && !mapsRoute()) document.querySelector("[name=view][value=magnitude]").click();
}
