// What each side of the page shows. A picture is an image with a caption, a view and a window.
import { naturalRange } from "./colours.js";
import { differenceOf } from "./comparing.js";
import { $, state, view, windowOf } from "./state.js";
import { hasParts, hasSteps, nameOfPart, partOf } from "./unknowns.js";
import { planeOf } from "./volume.js";

const frameOf = (image, frame) => image.frames?.[Math.min(frame, image.frames.length - 1)] ?? image;

// The window is a share of the range of `yardstick`, so that brightness holds still as the image changes.
// Pictures with the same `windowName` are windowed together.
function pictureOf(caption, image, yardstick, view, windowName = view) {
  const range = naturalRange(view === "kspace" && yardstick.nz > 1 ? planeOf(frameOf(yardstick, 0)) : yardstick, view);
  const [width, level] = windowOf(windowName);
  const window = [level - width / 2, level + width / 2].map((share) => range[0] + (range[1] - range[0]) * share);
  const bright = view === "phase" && naturalRange(yardstick, "magnitude")[1];
  return { caption, image, view, range, window, windowName, bright, geometry: state.scan.geometry };
}

function fieldPicture(field) {
  field.isZero ??= !field.values.some(Boolean);
  const caption = !field.isZero ? "Field" : $("find-field").checked ? "No field was found" : "No field is corrected";
  return pictureOf(caption, field, field, "field");
}

function pinnedPicture(kind, frame, yardstick) {
  if (!state.pinned) return { caption: "Nothing is pinned" };
  const { image, caption, geometry } = state.pinned;
  if (kind === "pinned") return { ...pictureOf(caption, partOf(image), yardstick, view()), geometry };
  const [now, then] = [state.images.volute, image].map((whole) => frameOf(partOf(whole), frame));
  const difference = differenceOf(now, then, view());
  if (!difference) return { caption: "The pinned image has another size" };
  if (view() === "magnitude") return pictureOf("Present minus pinned", difference, difference, "difference");
  return pictureOf("Present minus pinned", difference, yardstick, view());
}

function leftPicture(frame, yardstick) {
  const kind = $("compare").value;
  const { gridding, comparison } = state.images;
  if (kind === "gridding")
    return hasSteps() ? pictureOf("Gridding of the first step", gridding, gridding, view()) : pictureOf("Gridding", partOf(gridding), yardstick, view());
  if (kind === "pinned" || kind === "difference") return pinnedPicture(kind, frame, yardstick);
  const { image, problem = "Waiting for the solve…" } = comparison?.kind === kind ? comparison : {};
  if (!image) return { caption: problem };
  if (kind === "as-is") return pictureOf("No repairs", partOf(image), yardstick, view());
  if (kind === "field") return fieldPicture(image);
  if (kind === "residual") return { ...pictureOf("Samples across, arms down", image, image, "magnitude", kind), isSamples: true };
  const [coil, coilView] = [Math.min($("coil").valueAsNumber, image.parts - 1), view() === "phase" ? "phase" : "magnitude"];
  return pictureOf(`${coil + 1} of ${image.parts}`, partOf(image, coil), image, coilView, `coil ${coilView}`);
}

// A field or a map stands beside the image, which keeps the window of its own view.
function bothPictures(frame) {
  const { field, maps, psf, fullPsf } = state.images;
  const [volute, yardstick] = [state.images.volute, state.images.yardstick].map((image) => partOf(image, view() === "maps" ? 0 : undefined));
  const name = hasParts() && view() !== "maps" ? nameOfPart(state.images.volute) : "volute";
  if (view() === "psf") return psf && [pictureOf("All arms", fullPsf, fullPsf, "psf"), pictureOf("Arms kept", psf, fullPsf, "psf")];
  if (view() === "field") return field && [pictureOf(name, volute, yardstick, "magnitude"), fieldPicture(field)];
  if (view() === "maps") return maps && [pictureOf(name, volute, yardstick, "magnitude"), pictureOf(nameOfPart(maps), partOf(maps), partOf(maps), "maps")];
  return [leftPicture(frame, yardstick), pictureOf(name, volute, yardstick, view())];
}

// Returns the left and the right picture of one frame, or nothing while the view waits for its images.
export function picturesOf(frame = $("frame").valueAsNumber) {
  return state.images.volute && bothPictures(frame)?.map((picture) => ({ ...picture, image: picture.image && frameOf(picture.image, frame) }));
}
