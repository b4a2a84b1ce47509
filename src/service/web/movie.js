// Playing a series, and the profile of one line against time.
import { $, label, state, view, viewer } from "./state.js";
import { fitToDisplay, shown } from "./viewer.js";
import { planeOf } from "./volume.js";

const USUAL_FRAME_MS = 80;

let timer = null;
export const isPlaying = () => timer !== null;

export function pause() {
  clearInterval(timer);
  timer = null;
  $("play").textContent = "Play";
}

// A movie has frames that stand side by side in time, such as slices. Playing stays with one of them.
const stride = () => state.scan.frames_per_moment ?? 1;

export function play(render) {
  $("play").textContent = "Pause";
  timer = setInterval(() => {
    if (!state.images.volute?.frames) return;
    $("frame").value = ($("frame").valueAsNumber + stride()) % state.scan.frames;
    label("frame", `${$("frame").valueAsNumber + 1} of ${state.scan.frames}`);
    render();
  }, Math.max(1000 * state.scan.frame_seconds || USUAL_FRAME_MS, 15));
}

// Time runs from left to right, and the chosen line of the image from top to bottom.
export function drawProfile(movie) {
  const hasProfile = Boolean(movie.frames) && (view() === "magnitude" || view() === "phase");
  $("profile-figure").hidden = !hasProfile;
  $("convergence-figure").hidden = hasProfile;
  viewer.mark(hasProfile ? state.line : null);
  if (!hasProfile) return;
  const now = $("frame").valueAsNumber;
  const frames = movie.frames.filter((_, i) => i % stride() === now % stride()).map((frame) => planeOf(frame));
  const { nx, ny } = frames[0];
  const { isRow, at } = state.line;
  const [length, place] = isRow ? [nx, Math.min(Math.floor(at[1] * ny), ny - 1)] : [ny, Math.min(Math.floor(at[0] * nx), nx - 1)];
  const pixels = new ImageData(frames.length, length);
  const [low, high] = viewer.window;
  frames.forEach((frame, t) => {
    const values = shown(frame, view());
    for (let i = 0; i < length; i++) {
      const grey = (255 * (values[isRow ? place * nx + i : i * nx + place] - low)) / (high - low);
      pixels.data.set([grey, grey, grey, 255], 4 * (i * frames.length + t));
    }
  });
  const bitmap = Object.assign(document.createElement("canvas"), { width: frames.length, height: length });
  bitmap.getContext("2d").putImageData(pixels, 0, 0);
  const context = fitToDisplay($("profile"));
  const { width, height } = $("profile");
  context.drawImage(bitmap, 0, 0, width, height);
  context.fillStyle = "#5cc8d7";
  context.fillRect(((Math.floor(now / stride()) + 0.5) * width) / frames.length - 1, 0, 2, 10 * devicePixelRatio);
  $("profile-caption").textContent = `${isRow ? "Row" : "Column"} ${place} against time. Click on an image to move it.`;
}
