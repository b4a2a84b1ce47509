// What is written on and under the images: letters, rulers, lines, colour bars and measured values.
import { shown, VIEWS } from "./colours.js";
import { $, state, viewer } from "./state.js";
import { showsThreePlanes } from "./volume.js";

const LETTERS = ["RL", "AP", "IS"]; // for the negative and the positive end of each of DICOM's patient axes
const OBLIQUE = 0.35; // the least part of a unit vector that earns a letter, which is a tilt of 20 degrees

const rounded = (value, digits) => String(Number(value.toPrecision(digits)));

function lettersFor(direction, sign) {
  const strong = [0, 1, 2].filter((axis) => Math.abs(direction[axis]) > OBLIQUE);
  strong.sort((a, b) => Math.abs(direction[b]) - Math.abs(direction[a]));
  return strong.map((axis) => LETTERS[axis][Number(sign * direction[axis] > 0)]).join("");
}

function writeLetters({ canvas, plane }) {
  const [across, down] = plane?.directions || [];
  const sign = plane?.isFlipped ? -1 : 1;
  const ends = [[across, -1], [across, 1], [down, -sign], [down, sign]];
  canvas.parentElement.querySelectorAll(".letter").forEach((letter, i) => (letter.textContent = across ? lettersFor(...ends[i]) : ""));
}

// The ruler is 1, 2 or 5 times a power of ten long, and takes at most a quarter of the pane.
function writeRuler({ canvas, plane }, frame) {
  const ruler = canvas.parentElement.querySelector(".ruler");
  ruler.hidden = !plane?.lengthUnit || !frame[2];
  if (ruler.hidden) return;
  const pixelsPerUnit = frame[2] / (plane.image.nx * plane.spacing[0]);
  const most = canvas.clientWidth / 4 / pixelsPerUnit;
  const length = [5, 2, 1].map((digit) => digit * 10 ** Math.floor(Math.log10(most))).find((tried) => tried <= most) ?? most;
  ruler.textContent = `${rounded(length, 3)} ${plane.lengthUnit}`;
  ruler.style.width = `${length * pixelsPerUnit}px`;
}

// Returns the first and last column and row of the drawn region, or nothing if it does not lie in this plane.
function regionIn(plane) {
  const { axes, corners, isSamples } = state.region ?? {};
  if (!plane || `${axes}` !== `${plane.axes}` || isSamples !== plane.isSamples) return undefined;
  return [plane.image.nx, plane.image.ny].map((count, i) =>
    corners.map((corner) => Math.min(Math.max(Math.floor(corner[i] * count), 0), count - 1)).sort((a, b) => a - b),
  );
}

function drawLines({ plane }, context, [left, top, width, height]) {
  const drawColumn = (u) => context.fillRect(left + u * width, top, 1, height);
  const drawRow = (v) => context.fillRect(left, top + v * height, width, 1);
  context.fillStyle = "#5cc8d780";
  if (showsThreePlanes() && !plane.isSamples) {
    drawColumn(state.point[plane.axes[0]]);
    drawRow(state.point[plane.axes[1]]);
  } else if (!$("profile-figure").hidden && !plane.isSamples) {
    if (state.line.isRow) drawRow(state.line.at[1]);
    else drawColumn(state.line.at[0]);
  }
  const region = regionIn(plane);
  if (!region) return;
  const [[x0, x1], [y0, y1]] = region;
  const [dx, dy] = [width / plane.image.nx, height / plane.image.ny];
  context.strokeStyle = "#ffd75e";
  context.strokeRect(left + x0 * dx, top + y0 * dy, (x1 + 1 - x0) * dx, (y1 + 1 - y0) * dy);
}

export function markPane(pane, context, frame) {
  writeLetters(pane);
  writeRuler(pane, frame);
  if (frame) drawLines(pane, context, frame);
}

const meanOf = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

// A phase wraps, so it gets the circular mean and deviation.
function meanAndDeviation(values, view) {
  if (view === "phase") {
    const [cosine, sine] = [Math.cos, Math.sin].map((part) => meanOf(values.map(part)));
    return [Math.atan2(sine, cosine), Math.sqrt(Math.max(-2 * Math.log(Math.hypot(cosine, sine)), 0))];
  }
  const mean = meanOf(values);
  return [mean, Math.sqrt(meanOf(values.map((value) => (value - mean) ** 2)))];
}

const axisNames = ({ isSamples, axes }) => (isSamples ? ["sample", "arm"] : axes.map((axis) => "xyz"[axis]));

function describeRegion(plane) {
  const region = regionIn(plane);
  const [[x0, x1], [y0, y1]] = region;
  const [all, values] = [shown(plane.image, plane.view), []];
  for (let y = y0; y <= y1; y++) for (let x = x0; x <= x1; x++) values.push(all[y * plane.image.nx + x]);
  const [mean, deviation] = meanAndDeviation(values, plane.view);
  const ranges = axisNames(plane).map((name, i) => `${name} ${region[i].join("–")}`);
  return `mean ${rounded(mean, 4)}, SD ${rounded(deviation, 3)}${VIEWS[plane.view].unit} in ${ranges.join(", ")}`;
}

function describePoint({ pane: pointed, at }) {
  if (!pointed.plane || at.some((share) => share < 0 || share >= 1)) return "";
  const pixelOf = ({ nx, ny }) => [Math.floor(at[0] * nx), Math.floor(at[1] * ny)];
  const alike = viewer.panes.filter(({ pair, plane }) => pair === pointed.pair && plane && plane.isSamples === pointed.plane.isSamples);
  const values = alike.map(({ image, plane: { view } }) => {
    const [x, y] = pixelOf(image);
    return shown(image, view)[y * image.nx + x].toPrecision(4) + VIEWS[view].unit;
  });
  const { image, axes } = pointed.plane;
  const place = axisNames(pointed.plane).map((name, i) => `${name} ${pixelOf(image)[i]}`);
  if ("place" in image) place.push(`${"xyz"[3 - axes[0] - axes[1]]} ${image.place}`);
  return `${place.sort().join(", ")}:  ${values.join("  |  ")}`;
}

export function writeProbe() {
  $("probe").textContent = state.pointed ? describePoint(state.pointed) : "";
}

function writeColourBar(bar, { view, window: [low, high] }) {
  const { unit, stops } = VIEWS[view];
  const middle = Math.abs(low + high) < 1e-6 * (high - low) ? 0 : (low + high) / 2;
  bar.querySelectorAll("span").forEach((tick, i) => (tick.textContent = rounded([low, middle, high][i], 3) + unit));
  bar.firstElementChild.style.background = `linear-gradient(to right, ${stops.map((rgb) => `rgb(${rgb})`)})`;
}

export function writeReadouts() {
  ["left", "right"].forEach((name, side) => {
    const planes = viewer.panes.filter((pane) => pane.side === side && pane.plane).map(({ plane }) => plane);
    const measured = planes.find(regionIn);
    $(`${name}-scale`).hidden = !planes.length;
    if (planes.length) writeColourBar($(`${name}-scale`), planes[0]);
    $(`${name}-region`).textContent = measured ? describeRegion(measured) : "";
  });
  writeProbe();
}
