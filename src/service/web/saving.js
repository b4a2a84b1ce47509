// Saves what the right side shows, and words the command that computes it.
// The page draws pictures itself, so that they match the screen. The server writes the files of numbers.
import { request } from "./api.js";
import { bitmapOf, canvasOf } from "./colours.js";
import { commandLine } from "./command.js";
import { gifOf } from "./gif.js";
import { frameRate, framesOfMovie } from "./movie.js";
import { picturesOf } from "./pictures.js";
import { update } from "./solving.js";
import { $, FIT, scanOptions, showsImage, state, view, viewer } from "./state.js";
import { mapsRoute, withoutUnknowns } from "./unknowns.js";
import { extentOf } from "./viewer.js";
import { planesOf } from "./volume.js";

const LONGEST_SIDE = 8192; // of a plane in a picture, in pixels
const MOST_TILES = 144; // in a picture of all frames

const format = () => $("format").value;
const isPicture = () => ["png", "gif"].includes(format());
const holdsOneView = () => isPicture() || ["nii.gz", "dcm"].includes(format());
const route = () => (showsImage() ? "/recon" : view() === "maps" ? mapsRoute() : `/${view()}`);
const mustSaveAll = () => format() === "gif" || (format() !== "png" && Boolean(state.images.volute.frames));
const savesAll = () => state.scan.frames > 1 && (state.savesAllFrames || mustSaveAll());

// These are the options of the image that is shown, which the controls may have left behind.
function resultOptions() {
  const { volute, yardstick } = state.images;
  const options = { ...volute.options };
  if (savesAll()) delete options.frames;
  else if (volute.frames && !options.temporal) options.frames = $("frame").value;
  if (!showsImage() || !holdsOneView()) return options;
  if (view() !== "magnitude") options.view = view();
  const isOwnWindow = !(view() in state.windows) && (volute === yardstick || view() === "phase");
  if (isPicture() && !isOwnWindow) options.window = viewer.panes[1].plane.window.map((value) => value.toPrecision(5)).join(":");
  return options;
}

function fileName(stem = showsImage() ? "image" : route().slice(1)) {
  const isOneFrame = state.scan.frames > 1 && !savesAll() && view() !== "psf";
  return `${stem}${isOneFrame ? `_frame${Number(resultOptions().frames ?? $("frame").value) + 1}` : ""}.${format()}`;
}

function contents() {
  if (isPicture()) return "the picture as shown";
  if (showsImage()) return !holdsOneView() ? "the complex image" : view() === "kspace" ? "k-space" : `the ${view()}`;
  return { "/psf": "the point spread", "/field": "the field in Hz", "/parameters": "all parameters", "/fat-fraction": "the fat fraction" }[route()];
}

export function describeSaving() {
  Object.assign($("all-frames"), { checked: savesAll(), disabled: mustSaveAll() });
  $("contents").textContent = contents();
  const options = { ...state.defaults, ...resultOptions() };
  if (view() === "field" || view() === "maps") options[`save-${route().slice(1)}`] = fileName();
  $("command").textContent = commandLine(state.reading.stored.entries, state.roles, options, fileName("image"));
  $("download").disabled = $("copy").disabled = false;
}

// Lays canvases out in rows, each in the middle of a cell as high as the highest.
function tiled(canvases, columns) {
  const height = Math.max(...canvases.map((canvas) => canvas.height));
  const width = canvases.slice(0, columns).reduce((sum, canvas) => sum + canvas.width, 0);
  const context = canvasOf(width, height * Math.ceil(canvases.length / columns)).getContext("2d");
  context.fillRect(0, 0, width, context.canvas.height);
  let left = 0;
  canvases.forEach((canvas, i) => {
    context.drawImage(canvas, left, height * Math.floor(i / columns) + ((height - canvas.height) >> 1));
    left = (left + canvas.width) % width;
  });
  return context.canvas;
}

// A pixel of the picture is as large as the shortest side of a voxel.
function drawFrame(frame) {
  const planes = planesOf(picturesOf(frame)[1]);
  const pixel = Math.max(Math.min(...planes.flatMap(({ spacing }) => spacing)), Math.max(...planes.flatMap(extentOf)) / LONGEST_SIDE);
  const canvases = planes.map((plane) => {
    const [width, height] = extentOf(plane).map((length) => Math.max(Math.round(length / pixel), 1));
    const context = canvasOf(width, height).getContext("2d");
    context.imageSmoothingEnabled = false;
    if (plane.isFlipped) context.transform(1, 0, 0, -1, 0, height);
    context.drawImage(bitmapOf(plane), 0, 0, width, height);
    return context.canvas;
  });
  return tiled(canvases, canvases.length);
}

// Resolves to nothing if the frames could not be solved, which the page has then reported.
async function drawPicture() {
  const wantsAll = savesAll() && view() !== "psf";
  if ((wantsAll && !state.images.volute.frames) || !picturesOf()) {
    state.hasPlayed ||= wantsAll;
    await update();
    if (!picturesOf() || (wantsAll && !state.images.volute.frames)) return undefined;
  }
  const now = [$("frame").valueAsNumber];
  if (format() === "gif") return gifOf((wantsAll ? framesOfMovie() : now).map(drawFrame), frameRate());
  const count = Math.min(state.scan.frames, MOST_TILES);
  const frames = wantsAll ? Array.from({ length: count }, (_, i) => Math.floor((i * state.scan.frames) / count)) : now;
  return new Promise((resolve) => tiled(frames.map(drawFrame), Math.ceil(Math.sqrt(frames.length))).toBlob(resolve));
}

async function fetchFile() {
  const { stored, options } = view() === "psf" ? withoutUnknowns(scanOptions()) : { stored: state.reading.stored, options: resultOptions() };
  return (await stored.call(request, "POST", route(), { ...options, ...FIT, format: format() })).blob();
}

export async function download() {
  const name = fileName();
  const blob = await (isPicture() ? drawPicture() : fetchFile());
  if (!blob) return;
  // Several DICOM files come in one archive.
  const saved = blob.type === "application/zip" ? name.replace(/dcm$/, "zip") : name;
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: saved });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}

export async function copyCommand() {
  // The clipboard's own interface exists only on a secure origin.
  getSelection().selectAllChildren($("command"));
  await (navigator.clipboard?.writeText($("command").textContent) ?? document.execCommand("copy"));
  $("copy").textContent = "Copied";
  setTimeout(() => ($("copy").textContent = "Copy command"), 1200);
}
