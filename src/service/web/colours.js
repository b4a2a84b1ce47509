// From complex values to the numbers that a view shows, and from those to colours.
import { spectrumOf } from "./spectrum.js";

const GREY = [[0, 0, 0], [255, 255, 255]];
const DIVERGING = [[20, 60, 140], [95, 160, 210], [245, 245, 245], [230, 130, 100], [150, 20, 35]];
const GLOWING = [[0, 0, 0], [60, 35, 135], [190, 60, 95], [245, 150, 45], [255, 250, 190]];
// These hues are about equally light, so that darkness can mean a lack of signal.
const CYCLIC = [[240, 110, 130], [215, 150, 50], [130, 185, 60], [30, 195, 165], [70, 165, 245], [190, 125, 235], [240, 110, 130]];

const FULL_COLOUR = 0.2; // of a bright pixel's magnitude, below which the phase fades to black

// Returns 256 RGBA pixels, from the low end of a window to the high end.
function colourMap(stops) {
  const bytes = Uint8ClampedArray.from({ length: 4 * 256 }, (_, i) => {
    const [place, channel] = [((i >> 2) / 255) * (stops.length - 1), i % 4];
    const below = Math.min(Math.floor(place), stops.length - 2);
    return channel === 3 ? 255 : stops[below][channel] + (place - below) * (stops[below + 1][channel] - stops[below][channel]);
  });
  return new Uint32Array(bytes.buffer);
}

const real = (re) => re;
const decibels = (re, im) => 10 * Math.log10(re * re + im * im + 1e-100);
export const VIEWS = {
  magnitude: { value: (re, im) => Math.sqrt(re * re + im * im), unit: "", stops: GREY },
  phase: { value: (re, im) => Math.atan2(im, re), unit: " rad", stops: CYCLIC },
  kspace: { value: decibels, unit: " dB", stops: GREY, depth: 80 },
  psf: { value: decibels, unit: " dB", stops: GREY, depth: 60 },
  field: { value: real, unit: " Hz", stops: DIVERGING },
  maps: { value: real, unit: "", stops: GLOWING },
  difference: { value: real, unit: "", stops: DIVERGING },
};
for (const view of Object.values(VIEWS)) view.colours = colourMap(view.stops);

// Returns one number for each pixel, which is kept with the image.
export function shown(image, view) {
  image.shown ??= {};
  if (!image.shown[view]) {
    const { values } = view === "kspace" ? spectrumOf(image) : image;
    const { value } = VIEWS[view];
    const out = (image.shown[view] = new Float32Array(values.length / 2));
    for (let i = 0; i < out.length; i++) out[i] = value(values[2 * i], values[2 * i + 1]);
  }
  return image.shown[view];
}

function measureRange(values, view) {
  const { depth } = VIEWS[view];
  if (depth || view === "field" || view === "difference") {
    const top = values.reduce((most, value) => Math.max(most, depth ? value : Math.abs(value)), -Infinity);
    const reach = view === "field" ? 10 * Math.ceil(Math.max(top, 1) / 10) : top || 1;
    return depth ? [top - depth, top] : [-reach, reach];
  }
  const sorted = values.slice().sort();
  return [Math.min(sorted[0], 0), sorted[Math.floor(0.999 * (sorted.length - 1))] || sorted.at(-1) || 1];
}

// Returns the range that an image is shown in until the user sets a window.
export function naturalRange(image, view) {
  if (view === "phase") return [-Math.PI, Math.PI];
  image.ranges ??= {};
  return image.range ?? (image.ranges[view] ??= measureRange(shown(image, view), view));
}

export function canvasOf(width, height) {
  return Object.assign(document.createElement("canvas"), { width, height });
}

// `bright` is the magnitude of a bright pixel, which only the phase needs.
export function bitmapOf({ image, view, window: [low, high], bright }) {
  const values = shown(image, view);
  const { colours } = VIEWS[view];
  const pixels = new ImageData(image.nx, image.ny);
  const words = new Uint32Array(pixels.data.buffer);
  const colourOf = (value) => colours[Math.min(Math.max(Math.round((255 * (value - low)) / (high - low)) || 0, 0), 255)];
  if (view === "phase") {
    const [magnitudes, level] = [shown(image, "magnitude"), (low + high) / 2];
    for (let i = 0; i < words.length; i++) {
      words[i] = colourOf(values[i] - 2 * Math.PI * Math.round((values[i] - level) / (2 * Math.PI)));
      const light = magnitudes[i] / (FULL_COLOUR * bright);
      if (light < 1) for (let at = 4 * i; at < 4 * i + 3; at++) pixels.data[at] *= light;
    }
  } else {
    for (let i = 0; i < words.length; i++) words[i] = colourOf(values[i]);
  }
  const bitmap = canvasOf(image.nx, image.ny);
  bitmap.getContext("2d").putImageData(pixels, 0, 0);
  return bitmap;
}
