// The planes of a volume. Each is an image {nx, ny, values}, with a volume's real and imaginary parts.
import { $, label, state, view, viewer } from "./state.js";
import { bitmapOf, fitToDisplay } from "./viewer.js";

// For each axis that is cut, the two that remain: from left to right, and from top to bottom.
const REMAINING = [[1, 2], [0, 2], [0, 1]];
const CANVASES = ["plane-x", "plane-y", "plane-z"];

const sides = ({ nx, ny, nz }) => [nx, ny, nz];
export const cutAxis = () => Number($("axis").value);

export function planeOf(image, axis = cutAxis()) {
  if (!(image.nz > 1)) return image;
  image.planes ??= [];
  const place = Math.min(Math.floor(state.point[axis] * sides(image)[axis]), sides(image)[axis] - 1);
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

// Moves the point that the three planes share, to a place in the plane that cuts `axis`.
export function movePoint(axis, at) {
  REMAINING[axis].forEach((remaining, i) => (state.point[remaining] = at[i]));
}

export function moveSlice() {
  state.point[cutAxis()] = ($("slice").valueAsNumber + 0.5) / sides(state.scan)[cutAxis()];
}

function drawPlane(image, axis) {
  const plane = planeOf(image, axis);
  const bitmap = bitmapOf(plane, view(), viewer.window);
  const canvas = $(CANVASES[axis]);
  const context = fitToDisplay(canvas);
  context.drawImage(bitmap, 0, 0, canvas.width, canvas.height);
  context.fillStyle = "#5cc8d780";
  context.fillRect(state.point[plane.axes[0]] * canvas.width, 0, 1, canvas.height);
  context.fillRect(0, state.point[plane.axes[1]] * canvas.height, canvas.width, 1);
}

export function drawPlanes(image) {
  if (!(image.nz > 1)) return;
  for (const axis of CANVASES.keys()) drawPlane(image, axis);
  const count = sides(state.scan)[cutAxis()];
  Object.assign($("slice"), { max: count - 1, value: Math.min(Math.floor(state.point[cutAxis()] * count), count - 1) });
  label("slice", `${$("slice").valueAsNumber + 1} of ${count}`);
}

export function connectPlanes(render) {
  $("axis").onchange = () => {
    viewer.fit();
    render();
  };
  $("slice").oninput = () => {
    moveSlice();
    render();
  };
  CANVASES.forEach((id, axis) => {
    $(id).onclick = ({ offsetX, offsetY, target }) => {
      movePoint(axis, [offsetX / target.clientWidth, offsetY / target.clientHeight]);
      render();
    };
  });
}
