// When the view is zoomed in, a preview solves only for what is seen.
import { state, viewer } from "./state.js";
import { planeOf, showsThreePlanes } from "./volume.js";

const LARGEST_SHARE = 0.3; // of the image, beyond which the whole is as fast

// Returns [first, end] along x, y and z, or null for the whole.
export function visibleBox(image) {
  if (!image || image.frames || image.parts > 1 || showsThreePlanes() || !viewer.panes[1].plane || state.reading.options.region) return null;
  const plane = planeOf(image);
  const box = [[0, image.nx], [0, image.ny], [0, image.nz]];
  viewer.visible().forEach(([low, high], i) => {
    const axis = plane.axes?.[i] ?? i;
    box[axis] = [Math.floor(low * box[axis][1]), Math.ceil(high * box[axis][1])];
  });
  const share = box.reduce((product, [first, end]) => product * (end - first), 1) / (image.nx * image.ny * image.nz);
  return share > 0 && share < LARGEST_SHARE ? box : null;
}

export const regionOption = (box) => box.map((ends) => ends.join(":")).join(",");

export function pasted(whole, part, [[x], [y], [z]]) {
  const { nx, ny, nz } = whole;
  const values = whole.values.slice();
  for (let row = 0; row < part.values.length / (2 * part.nx); row++) {
    const to = ((z + Math.floor(row / part.ny)) * ny + y + (row % part.ny)) * nx + x;
    values.set(part.values.subarray(2 * row * part.nx, 2 * (row + 1) * part.nx), 2 * to);
  }
  return { nx, ny, nz, values, result: part.result, findings: part.findings };
}
