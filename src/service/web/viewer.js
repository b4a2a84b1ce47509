// Two canvases that show complex images under one zoom.

// The DFT of n interleaved values, `step` apart, by splitting off the smallest factor.
function transform(input, at, step, n, output, to, roots) {
  if (n === 1) {
    output[to] = input[at];
    output[to + 1] = input[at + 1];
    return;
  }
  let radix = 2;
  while (n % radix) radix++;
  const part = n / radix;
  const turn = roots.length / n;
  for (let q = 0; q < radix; q++) transform(input, at + q * step, step * radix, part, output, to + 2 * q * part, roots);
  const held = roots.held;
  for (let j = 0; j < part; j++) {
    for (let q = 0; q < radix; q++) {
      held[2 * q] = output[to + 2 * (q * part + j)];
      held[2 * q + 1] = output[to + 2 * (q * part + j) + 1];
    }
    for (let bin = j; bin < n; bin += part) {
      let re = 0;
      let im = 0;
      for (let q = 0; q < radix; q++) {
        const w = ((q * bin) % n) * turn;
        re += held[2 * q] * roots[w] - held[2 * q + 1] * roots[w + 1];
        im += held[2 * q] * roots[w + 1] + held[2 * q + 1] * roots[w];
      }
      output[to + 2 * bin] = re;
      output[to + 2 * bin + 1] = im;
    }
  }
}

// Transforms each row, and writes it centred and as a column.
function transformRows({ nx, ny, values }) {
  const roots = Float64Array.from({ length: 2 * nx }, (_, i) => (i % 2 ? Math.sin : Math.cos)((-2 * Math.PI * (i >> 1)) / nx));
  roots.held = new Float64Array(2 * nx);
  const line = new Float64Array(2 * nx);
  const out = new Float32Array(values.length);
  for (let y = 0; y < ny; y++) {
    transform(values, 2 * y * nx, 2, nx, line, 0, roots);
    for (let x = 0; x < nx; x++) {
      const to = 2 * (((x + (nx >> 1)) % nx) * ny + y);
      out[to] = line[2 * x] / Math.sqrt(nx);
      out[to + 1] = line[2 * x + 1] / Math.sqrt(nx);
    }
  }
  return { nx: ny, ny: nx, values: out };
}

// Blue, through white, to red.
export const DIVERGING = [[20, 60, 140], [95, 160, 210], [245, 245, 245], [230, 130, 100], [150, 20, 35]];

// Black, through red, to pale yellow.
export const GLOWING = [[0, 0, 0], [60, 35, 135], [190, 60, 95], [245, 150, 45], [255, 250, 190]];

// Returns 256 RGBA pixels, from the low end of a window to the high end.
function colourMap(stops) {
  const bytes = Uint8ClampedArray.from({ length: 4 * 256 }, (_, i) => {
    const [place, channel] = [((i >> 2) / 255) * (stops.length - 1), i % 4];
    const below = Math.min(Math.floor(place), stops.length - 2);
    return channel === 3 ? 255 : stops[below][channel] + (place - below) * (stops[below + 1][channel] - stops[below][channel]);
  });
  return new Uint32Array(bytes.buffer);
}

const GREYS = colourMap([[0, 0, 0], [255, 255, 255]]);
const BLUE_TO_RED = colourMap(DIVERGING);

const decibels = (re, im) => 10 * Math.log10(re * re + im * im + 1e-100);
const VIEWS = {
  magnitude: { value: (re, im) => Math.sqrt(re * re + im * im), unit: "" },
  phase: { value: (re, im) => Math.atan2(im, re), unit: " rad" },
  kspace: { value: decibels, unit: " dB", depth: 80 },
  psf: { value: decibels, unit: " dB", depth: 60 },
  field: { value: (re) => re, unit: " Hz", colours: BLUE_TO_RED },
  maps: { value: (re) => re, unit: "", colours: colourMap(GLOWING) },
};

// One number for each pixel, kept with the image.
export function shown(image, view) {
  image.shown ??= {};
  if (!image.shown[view]) {
    const { values } = view === "kspace" ? transformRows(transformRows(image)) : image;
    const { value } = VIEWS[view];
    const out = (image.shown[view] = new Float32Array(values.length / 2));
    for (let i = 0; i < out.length; i++) out[i] = value(values[2 * i], values[2 * i + 1]);
  }
  return image.shown[view];
}

// What the window's sliders are fractions of.
function naturalRange(image, view) {
  if (view === "phase") return [-Math.PI, Math.PI];
  if (image.range) return image.range;
  image.ranges ??= {};
  if (!image.ranges[view]) {
    const sorted = shown(image, view).slice().sort();
    const top = sorted.at(-1);
    const { depth } = VIEWS[view];
    const reach = 10 * Math.ceil(Math.max(top, -sorted[0], 1) / 10);
    const bright = sorted[Math.floor(0.999 * (sorted.length - 1))] || top || 1;
    image.ranges[view] = view === "field" ? [-reach, reach] : depth ? [top - depth, top] : [Math.min(sorted[0], 0), bright];
  }
  return image.ranges[view];
}

// `yardstick` is the image whose range the window refers to, so that brightness holds still as others change.
export function windowFor(yardstick, view, width, level) {
  const [low, high] = naturalRange(yardstick, view);
  return [low + (high - low) * (level - width / 2), low + (high - low) * (level + width / 2)];
}

export function bitmapOf(image, view, [low, high]) {
  const values = shown(image, view);
  const { colours = GREYS } = VIEWS[view];
  const pixels = new ImageData(image.nx, image.ny);
  const words = new Uint32Array(pixels.data.buffer);
  for (let i = 0; i < values.length; i++) words[i] = colours[Math.min(Math.max(Math.round((255 * (values[i] - low)) / (high - low)) || 0, 0), 255)];
  const bitmap = Object.assign(document.createElement("canvas"), { width: image.nx, height: image.ny });
  bitmap.getContext("2d").putImageData(pixels, 0, 0);
  return bitmap;
}

export function fitToDisplay(canvas) {
  canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
  canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  return canvas.getContext("2d");
}

export class Viewer {
  constructor(canvases, probe) {
    this.panes = canvases.map((canvas) => ({ canvas }));
    this.probe = probe;
    this.fit();
    for (const pane of this.panes) this.listen(pane);
  }

  fit() {
    this.zoom = 1;
    this.centre = [0.5, 0.5];
    this.draw();
  }

  // Each pane gets {image, view, window}. The window of the right one is the one that the sliders set.
  show(pictures) {
    this.window = pictures[1].window;
    this.panes.forEach((pane, index) => {
      const { image, view, window } = pictures[index];
      const key = `${view} ${window}`;
      if (pane.image !== image || pane.key !== key) Object.assign(pane, { image, view, key, bitmap: bitmapOf(image, view, window) });
    });
    this.draw();
    this.point(this.pointed);
  }

  clear() {
    for (const pane of this.panes) {
      pane.image = null;
      fitToDisplay(pane.canvas);
    }
    this.point(null);
  }

  point(place) {
    this.pointed = place;
    this.probe.textContent = place ? this.describe(place) : "";
  }

  // Where the image lies in its canvas, in CSS pixels.
  frame({ canvas, image }) {
    const scale = this.zoom * Math.min(canvas.clientWidth / image.nx, canvas.clientHeight / image.ny);
    const [width, height] = [scale * image.nx, scale * image.ny];
    return [canvas.clientWidth / 2 - this.centre[0] * width, canvas.clientHeight / 2 - this.centre[1] * height, width, height];
  }

  // The ranges of the image that are on the screen, across and down, in fractions of it.
  visible() {
    const [left, top, width, height] = this.frame(this.panes[1]);
    const { clientWidth, clientHeight } = this.panes[1].canvas;
    const range = (start, length, room) => [Math.max(-start / length, 0), Math.min((room - start) / length, 1)];
    return [range(left, width, clientWidth), range(top, height, clientHeight)];
  }

  draw() {
    for (const pane of this.panes.filter(({ image }) => image)) {
      const context = fitToDisplay(pane.canvas);
      context.scale(devicePixelRatio, devicePixelRatio);
      context.imageSmoothingEnabled = this.frame(pane)[2] < 4 * pane.image.nx;
      context.drawImage(pane.bitmap, ...this.frame(pane));
      if (!this.line) continue;
      const [left, top, width, height] = this.frame(pane);
      const [u, v] = this.line.at;
      context.fillStyle = "#5cc8d780";
      context.fillRect(...(this.line.isRow ? [left, top + v * height, width, 1] : [left + u * width, top, 1, height]));
    }
  }

  // Shows where the profile is taken, or nothing for null.
  mark(line) {
    this.line = line;
    this.draw();
  }

  // Keeps the point `about`, in fractions of the image, where it is.
  move(factor, about, shift = [0, 0]) {
    const zoom = Math.min(Math.max(this.zoom * factor, 1), 40);
    this.centre = this.centre.map((c, i) => Math.min(Math.max(about[i] + ((c - about[i]) * this.zoom) / zoom + shift[i], 0), 1));
    this.zoom = zoom;
    this.draw();
  }

  describe([u, v]) {
    const { nx, ny, axes = [0, 1] } = this.panes[0].image;
    const [x, y] = [Math.floor(u * nx), Math.floor(v * ny)];
    if (x < 0 || y < 0 || x >= nx || y >= ny) return "";
    const values = this.panes.map(({ image, view }) => shown(image, view)[y * nx + x]?.toPrecision(4) + VIEWS[view].unit);
    return `${"xyz"[axes[0]]} ${x}, ${"xyz"[axes[1]]} ${y}:  ${values.join("  |  ")}`;
  }

  listen(pane) {
    const { canvas } = pane;
    const place = (event) => {
      const [left, top, width, height] = this.frame(pane);
      return [(event.offsetX - left) / width, (event.offsetY - top) / height];
    };
    const on = (type, handle) => canvas.addEventListener(type, (event) => pane.image && handle(event), { passive: false });
    on("wheel", (event) => {
      event.preventDefault();
      this.move(event.deltaY < 0 ? 1.2 : 1 / 1.2, place(event));
    });
    let pressed = null;
    on("pointerdown", (event) => {
      pressed = [event.offsetX, event.offsetY];
      canvas.setPointerCapture(event.pointerId);
    });
    on("click", (event) => {
      const at = place(event);
      const isDrag = pressed && Math.hypot(event.offsetX - pressed[0], event.offsetY - pressed[1]) > 3;
      if (!isDrag && at.every((share) => share >= 0 && share < 1)) this.onPick?.(at);
    });
    on("pointermove", (event) => {
      const [, , width, height] = this.frame(pane);
      if (event.buttons & 1) this.move(1, this.centre, [-event.movementX / width, -event.movementY / height]);
      this.point(place(event));
    });
    on("dblclick", () => this.fit());
    on("keydown", (event) => {
      const shift = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      const factor = { "+": 1.25, "=": 1.25, "-": 0.8 }[event.key];
      if (event.ctrlKey || event.metaKey || !(shift || factor || event.key === "0")) return;
      event.preventDefault();
      if (event.key === "0") this.fit();
      else this.move(factor ?? 1, this.centre, shift?.map((s) => (0.08 * s) / this.zoom));
      this.point(this.centre);
    });
  }
}
