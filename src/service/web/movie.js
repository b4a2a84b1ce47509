// Playing a series, and the profile of one line against time.
import { bitmapOf } from "./colours.js";
import { $, label, state } from "./state.js";
import { fitToDisplay } from "./viewer.js";
import { planeOf } from "./volume.js";

const USUAL_FRAME_SECONDS = 0.08;

let animation = null;
export const isPlaying = () => animation !== null;

// This is in frames a second. Until the user sets it, it is the scan's own pace.
export const frameRate = () => state.frameRate ?? 1 / (state.scan.frame_seconds || USUAL_FRAME_SECONDS);

export function pause() {
  cancelAnimationFrame(animation);
  animation = null;
  $("play").textContent = "Play";
}

// A movie has frames that stand side by side in time, such as slices. Playing stays with one of them.
const stride = () => state.scan.frames_per_moment ?? 1;
export const framesOfMovie = () => [...Array(state.scan.frames).keys()].filter((i) => i % stride() === $("frame").valueAsNumber % stride());

// Frames that come faster than the screen can show them are skipped, so that the speed holds.
export function play(render) {
  let [last, due] = [null, 0];
  const advance = (now) => {
    animation = requestAnimationFrame(advance);
    if (state.images.volute?.frames) due += ((now - (last ?? now)) / 1000) * frameRate();
    last = now;
    if (due < 1) return;
    $("frame").value = ($("frame").valueAsNumber + Math.floor(due) * stride()) % state.scan.frames;
    due %= 1;
    label("frame", `${$("frame").valueAsNumber + 1} of ${state.scan.frames}`);
    render();
  };
  $("play").textContent = "Pause";
  animation = requestAnimationFrame(advance);
}

// Time runs from left to right, and the chosen line of the image from top to bottom. The colours are those of `picture`.
export function drawProfile(movie, picture) {
  const frames = framesOfMovie().map((i) => planeOf(movie.frames[i]));
  const { nx, ny } = frames[0];
  const { isRow, at } = state.line;
  const [length, place] = isRow ? [nx, Math.min(Math.floor(at[1] * ny), ny - 1)] : [ny, Math.min(Math.floor(at[0] * nx), nx - 1)];
  const values = new Float32Array(2 * frames.length * length);
  frames.forEach((frame, t) => {
    for (let i = 0; i < length; i++) {
      const [from, to] = [2 * (isRow ? place * nx + i : i * nx + place), 2 * (i * frames.length + t)];
      values[to] = frame.values[from];
      values[to + 1] = frame.values[from + 1];
    }
  });
  $("profile-caption").textContent = `${isRow ? "Row" : "Column"} ${place} against time. Click on an image to move it.`;
  const context = fitToDisplay($("profile"));
  const { width, height } = $("profile");
  context.drawImage(bitmapOf({ ...picture, image: { nx: frames.length, ny: length, values } }), 0, 0, width, height);
  context.fillStyle = "#5cc8d7";
  context.fillRect(((Math.floor($("frame").valueAsNumber / stride()) + 0.5) * width) / frames.length - 1, 0, 2, 10 * devicePixelRatio);
}
