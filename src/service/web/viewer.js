// Canvases that show planes of complex images under one zoom.
// The panes come in pairs of left and right. A flat image uses the first pair, and a volume up to three.
import { bitmapOf } from "./colours.js";

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

export function fitToDisplay(canvas) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  return canvas.getContext("2d");
}

// Returns the width and height of a plane, in the unit of its spacing.
export const extentOf = ({ image, spacing }) => [image.nx * spacing[0], image.ny * spacing[1]];

export class Viewer {
  constructor(canvases) {
    this.panes = canvases.map((canvas, index) => ({ canvas, side: index % 2, pair: index >> 1 }));
    this.fit();
  }

  fit() {
    this.zoom = 1;
    this.centre = [0.5, 0.5, 0.5];
    this.draw();
  }

  // `sides` has a list of planes for the left and one for the right, as `planesOf` in volume.js makes them.
  show(sides) {
    for (const pane of this.panes) {
      const plane = sides[pane.side][pane.pair];
      const key = plane && `${plane.view} ${plane.window} ${plane.bright}`;
      if (plane && (pane.image !== plane.image || pane.key !== key)) pane.bitmap = bitmapOf(plane);
      Object.assign(pane, { plane, key, image: plane?.image });
    }
    this.draw();
  }

  clear() {
    this.show([[], []]);
  }

  // Returns where the plane lies in its canvas, in CSS pixels. The height is negative if its first row is at the bottom.
  // The planes of one side share a scale, so that a millimetre is equally long in each.
  frame({ canvas, plane, side }) {
    const { clientWidth, clientHeight } = canvas;
    if (plane.isSamples) return [0, 0, clientWidth, clientHeight];
    const extents = this.panes.filter((pane) => pane.side === side && pane.plane).map((pane) => extentOf(pane.plane));
    const scale = this.zoom * Math.min(...extents.flatMap(([across, down]) => [clientWidth / across, clientHeight / down]));
    const [across, down] = extentOf(plane);
    const [width, height] = [scale * across, scale * down * (plane.isFlipped ? -1 : 1)];
    const [u, v] = this.centreOf(plane);
    return [clientWidth / 2 - u * width, clientHeight / 2 - v * height, width, height];
  }

  centreOf({ axes }) {
    return axes.map((axis) => this.centre[axis]);
  }

  // Returns the ranges of the right plane that are on the screen, across and down, in fractions of it.
  visible() {
    const [left, top, width, height] = this.frame(this.panes[1]);
    const { clientWidth, clientHeight } = this.panes[1].canvas;
    const range = (start, length, room) => [-start / length, (room - start) / length].map((end) => clamp(end, 0, 1)).sort((a, b) => a - b);
    return [range(left, width, clientWidth), range(top, height, clientHeight)];
  }

  draw() {
    for (const pane of this.panes.filter(({ plane, isDrawn }) => plane || isDrawn)) {
      pane.isDrawn = Boolean(pane.plane);
      const context = fitToDisplay(pane.canvas);
      const frame = pane.plane && this.frame(pane);
      context.scale(devicePixelRatio, devicePixelRatio);
      if (frame) {
        const [left, top, width, height] = frame;
        context.save();
        context.imageSmoothingEnabled = !pane.plane.isSamples && Math.max(width / pane.image.nx, Math.abs(height) / pane.image.ny) < 4;
        context.transform(width, 0, 0, height, left, top);
        context.drawImage(pane.bitmap, 0, 0, 1, 1);
        context.restore();
      }
      this.onDraw?.(pane, context, frame);
    }
  }

  // Zooms and shifts, and keeps the point `about` where it is. Both that and `shift` are in fractions of the plane.
  move({ axes }, factor, about, shift = [0, 0]) {
    const zoom = clamp(this.zoom * factor, 1, 40);
    axes.forEach((axis, i) => (this.centre[axis] = clamp(about[i] + ((this.centre[axis] - about[i]) * this.zoom) / zoom + shift[i], 0, 1)));
    this.zoom = zoom;
    this.draw();
  }
}
