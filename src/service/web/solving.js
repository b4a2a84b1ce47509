// Fetches the images for the controls' settings, and shows them.
import { requestImage } from "./api.js";
import { commandLine } from "./command.js";
import { drawProfile } from "./movie.js";
import { drawConvergence, drawTrajectory } from "./plots.js";
import { pasted, regionOption, visibleBox } from "./region.js";
import { $, armStep, complain, FIT, label, outputName, PENALTIES, resultOptions, scanOptions, state, view, viewer } from "./state.js";
import { drawPlanes, planeOf } from "./volume.js";

function listFindings(findings) {
  const items = findings.map(({ warning, message }) => {
    const textContent = `${warning ? "Warning" : "Repair"}: ${message}`;
    return Object.assign(document.createElement("li"), { textContent, className: warning ? "warning" : "" });
  });
  if (items.map((item) => item.textContent).join("") !== $("findings").textContent) $("findings").replaceChildren(...items);
}

const frameOf = (image) => image.frames?.[$("frame").valueAsNumber] ?? image;

export function render() {
  const { gridding, volute, yardstick, trajectory, psf, fullPsf } = state.images;
  const isPsf = view() === "psf";
  if (!volute || (isPsf && !psf)) return;
  $("left-caption").textContent = isPsf ? "All arms" : "Gridding";
  $("right-caption").textContent = isPsf ? "Arms kept" : "volute";
  const [width, level] = [$("window").valueAsNumber, $("level").valueAsNumber];
  const images = isPsf ? [fullPsf, psf] : [gridding, volute].map(frameOf);
  const whole = isPsf ? fullPsf : yardstick;
  const measure = view() === "kspace" && whole.nz > 1 ? planeOf(frameOf(whole)) : whole;
  viewer.show(images.map((image) => planeOf(image)), view(), measure, width, level);
  drawPlanes(images[1]);
  const [low, high] = viewer.window;
  label("window", (high - low).toPrecision(3));
  label("level", ((high + low) / 2).toPrecision(3));
  if (state.drawn !== trajectory) drawTrajectory($("trajectory"), (state.drawn = trajectory));
  drawProfile(volute);
  if (!$("convergence-figure").hidden) drawConvergence($("convergence"), volute.result);
  listFindings(volute.findings);
  if (volute.frames) $("all-frames").checked = true;
  $("all-frames").disabled = Boolean(volute.frames);
  const options = { ...state.defaults, ...resultOptions() };
  $("command").textContent = commandLine(state.reading.stored.entries, state.roles, options, outputName());
  $("download").disabled = $("copy").disabled = false;
}

export function labelControls(used = {}) {
  $("lambda-t").disabled = !$("temporal").checked;
  for (const name of PENALTIES) {
    const value = state.penalties[name] ?? used[name];
    if (value === undefined) continue;
    if (!(name in state.penalties)) $(name).value = Math.log10(value);
    label(name, Number(value).toPrecision(3) + (name in state.penalties || name in state.defaults ? "" : " auto"));
  }
  label("arms", `${Math.ceil(state.scan.arms / armStep())} of ${state.scan.arms}`);
  label("frame", `${$("frame").valueAsNumber + 1} of ${state.scan.frames}`);
}

// Gridding, the trajectory and the point spread function change only with the scan's options.
async function fetchCompanions(options, signal) {
  const key = JSON.stringify(options);
  const { stored } = state.reading;
  const images = state.images.key === key ? { ...state.images } : { key, yardstick: state.images.yardstick };
  const post = (path, query) => stored.call(requestImage, "POST", path, query, { signal });
  images.gridding ??= await post("/recon", { ...options, ...FIT, method: "gridding" });
  images.trajectory ??= await stored.call(requestImage, "GET", "/trajectory", options, { signal });
  if (view() === "psf") {
    images.psf ??= await post("/psf", options);
    images.fullPsf ??= options.arms ? await post("/psf", { ...options, arms: ":" }) : images.psf;
  }
  return images;
}

// Only a preview starts from the last image. What stays on the screen is what the download and the command give.
async function solve(extra, signal) {
  const options = scanOptions();
  const { stored } = state.reading;
  const images = await fetchCompanions(options, signal);
  const warm = Boolean(extra.iterations && images.volute);
  const settings = { ...options, ...state.penalties };
  const box = warm && images.key === state.images.key && ["magnitude", "phase"].includes(view()) && visibleBox(images.volute);
  const query = { ...settings, ...FIT, warm, ...extra, ...(box && { region: regionOption(box) }) };
  const solved = await stored.call(requestImage, "POST", "/recon", query, { signal });
  images.volute = box ? pasted(images.volute, solved, box) : solved;
  images.volute.options = settings;
  signal.throwIfAborted();
  const { result } = images.volute;
  if (extra.tune) {
    const found = [...PENALTIES, "alpha-t", "tolerance"].filter((name) => name in result);
    for (const name of found) state.penalties[name] = Number(result[name].toPrecision(4));
    for (const name of PENALTIES) if (name in result) $(name).value = Math.log10(result[name]);
    work.next ??= {};
    return;
  }
  images.yardstick ??= images.volute;
  state.images = images;
  const ending = box ? ", preview of the zoomed part" : extra.iterations ? ", preview" : result.converged ? "" : ", not converged";
  $("status").textContent = `${result.iterations} iterations, ${Math.round(1000 * result.seconds)} ms${ending}`;
  labelControls(result);
  complain(null);
  render();
}

// While a slider moves, short solves follow one another, each from the image before. A short solve is left to
// finish, or a steady drag would never show a picture. A full one is stale at once, and hanging up cancels it.
const work = { running: null, next: null };

export async function update(extra = {}) {
  if (!state.scan) return;
  labelControls();
  work.next = extra;
  if (work.running) {
    if (!work.running.isPreview) work.running.abort();
    return;
  }
  document.body.ariaBusy = true;
  while (work.next) {
    const task = work.next;
    work.next = null;
    work.running = Object.assign(new AbortController(), { isPreview: Boolean(task.iterations) });
    if (task.tune) $("status").textContent = "Tuning…";
    await solve(task, work.running.signal).catch(complain);
  }
  work.running = null;
  document.body.ariaBusy = false;
}

// For another view's images. That is no reason to cancel the work under way.
export function updateAfterward() {
  if (work.running) work.next ??= {};
  else update();
}

export function stopSolving() {
  work.next = null;
  work.running?.abort();
}
