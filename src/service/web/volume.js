// The planes of a volume. Each is an image {nx, ny, values}, with a volume's real and imaginary parts.
import { $, label, state, viewer } from "./state.js";

// For each axis that is cut, the two that remain: from left to right, and from top to bottom.
const REMAINING = [[1, 2], [0, 2], [0, 1]];

const sides = ({ nx, ny, nz }) => [nx, ny, nz];
export const showsThreePlanes = () => state.scan?.nz > 1 && $("axis").value === "all";
const cutAxis = () => (state.scan.nz > 1 && !showsThreePlanes() ? Number($("axis").value) : 2);
const placeAlong = (axis, count) => Math.min(Math.floor(state.point[axis] * count), count - 1);

export function planeOf(image, axis = cutAxis()) {
  if (!(image.nz > 1)) return image;
  image.planes ??= [];
  const place = placeAlong(axis, sides(image)[axis]);
  if (image.planes[axis]?.place === place) return image.planes[axis];
  const strides = [1, image.nx, image.nx * image.ny];
  const [across, down] = REMAINING[axis];
  const [nx, ny] = [sides(image)[across], sides(image)[down]];
  const values = new Float32Array(2 * nx * ny);
  for (let i = 0; i < nx * ny; i++) {
    const at = 2 * (place * strides[axis] + (i % nx) * strides[across] + Math.floor(i / nx) * strides[down]);
    values[2 * i] = image.values[at];
    values[2 * i + 1] = image.values[at + 1];
  }
  return (image.planes[axis] = { nx, ny, values, place, axes: REMAINING[axis] });
}

// Returns the planes of a picture that are on the screen, each with the size of its pixels and the directions of its axes.
export function planesOf(picture) {
  if (!picture.image) return [];
  const { voxel_mm: voxel, directions } = picture.geometry ?? {};
  const isVolume = picture.image.nz > 1;
  const hasSize = Boolean(voxel?.slice(0, isVolume ? 3 : 2).every((mm) => mm > 0));
  const isSpace = picture.view !== "kspace" && !picture.isSamples;
  return (isVolume && showsThreePlanes() ? [2, 1, 0] : [cutAxis()]).map((cut) => {
    const image = planeOf(picture.image, cut);
    const axes = image.axes ?? [0, 1];
    const steps = axes.map((axis) => (hasSize ? voxel[axis] : 1));
    return {
      ...picture,
      image,
      axes,
      spacing: picture.view === "kspace" ? [1 / (image.nx * steps[0]), 1 / (image.ny * steps[1])] : steps,
      lengthUnit: isSpace && (hasSize ? "mm" : "pixels"),
      directions: isSpace && directions && axes.map((axis) => directions[axis]),
      // A plane that is cut across the slices is shown with the head up.
      isFlipped: isSpace && axes[1] === 2 && directions?.[2][2] > Math.SQRT1_2,
    };
  });
}

export function moveToSlice(index) {
  const count = sides(state.scan)[cutAxis()];
  state.point[cutAxis()] = (Math.min(Math.max(index, 0), count - 1) + 0.5) / count;
}

export function arrangePlanes() {
  $("images").classList.toggle("three", showsThreePlanes());
  if (!(state.scan.nz > 1)) return;
  const count = sides(state.scan)[cutAxis()];
  Object.assign($("slice"), { max: count - 1, value: placeAlong(cutAxis(), count) });
  label("slice", `${$("slice").valueAsNumber + 1} of ${count}`);
}

export function connectPlanes(render) {
  $("axis").onchange = () => {
    viewer.fit();
    render();
  };
  $("slice").oninput = () => {
    moveToSlice($("slice").valueAsNumber);
    render();
  };
}
