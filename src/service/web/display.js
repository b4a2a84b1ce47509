// Brings the page up to date with the images that it holds.
import { listFindings } from "./findings.js";
import { writeReadouts } from "./marks.js";
import { drawProfile, frameRate } from "./movie.js";
import { picturesOf } from "./pictures.js";
import { drawConvergence, drawTrajectory } from "./plots.js";
import { describeSaving } from "./saving.js";
import { $, armStep, label, PENALTIES, showsImage, state, view, viewer, windowOf } from "./state.js";
import { labelParts, partOf } from "./unknowns.js";
import { arrangePlanes, planesOf } from "./volume.js";

function writeCaptions([left, right]) {
  const { comparison } = state.images;
  $("compare").hidden = $("pin").hidden = !showsImage();
  $("coil").hidden = !(showsImage() && $("compare").value === "coils" && left.image && comparison.image.parts > 1);
  if (!$("coil").hidden) $("coil").max = comparison.image.parts - 1;
  $("left-caption").textContent = $("left-caption").title = left.caption;
  $("left-caption").classList.toggle("unseen", showsImage() && left.caption === $("compare").selectedOptions[0].text);
  $("right-caption").textContent = right.caption;
}

function labelWindow({ window: [low, high], windowName }) {
  [$("window").value, $("level").value] = windowOf(windowName);
  label("window", `${Number((high - low).toPrecision(4))}`);
  label("level", `${Number(((high + low) / 2).toPrecision(4))}`);
}

function drawPlots() {
  const { volute, trajectory, corrected } = state.images;
  if (state.drawn !== (corrected ?? trajectory)) {
    state.drawn = corrected ?? trajectory;
    $("trajectory-caption").textContent = corrected ? "Trajectory: nominal in grey, and the first arm as corrected" : "Trajectory";
    drawTrajectory($("trajectory"), trajectory, corrected);
  }
  if ($("profile-figure").hidden) drawConvergence($("convergence"), volute.result);
  else drawProfile(partOf(volute), viewer.panes[1].plane);
}

export function render() {
  const pictures = picturesOf();
  if (!pictures) return;
  const { volute, maps } = state.images;
  $("convergence-figure").hidden = Boolean(volute.frames) && (view() === "magnitude" || view() === "phase");
  $("profile-figure").hidden = !$("convergence-figure").hidden;
  listFindings(volute.findings);
  writeCaptions(pictures);
  arrangePlanes();
  viewer.show(pictures.map(planesOf));
  drawPlots();
  writeReadouts();
  labelParts(view() === "maps" ? maps : volute);
  labelWindow(pictures[1]);
  describeSaving();
}

// `used` has the values that the server chose for the penalties that the user has not set.
export function labelControls(used = {}) {
  $("lambda-t").disabled = $("lambda-t-number").disabled = !$("temporal").checked;
  for (const name of PENALTIES) {
    const value = state.penalties[name] ?? used[name];
    if (value === undefined) continue;
    $(name).value = Math.max(Math.log10(value), $(name).min);
    label(name, name in state.penalties ? `${value}` : Number(value).toPrecision(3) + (name in state.defaults ? "" : " auto"));
  }
  label("field-offset-hz", `${state.offsetHz} Hz`);
  label("arms", `${Math.ceil(state.scan.arms / armStep())} of ${state.scan.arms}`);
  label("frame", `${$("frame").valueAsNumber + 1} of ${state.scan.frames}`);
  $("speed").value = frameRate();
  label("speed", `${Number(frameRate().toPrecision(3))}`);
}
