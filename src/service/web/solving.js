// Fetches the images for the controls' settings, and shows them.
import { requestImage } from "./api.js";
import { commandLine, formatOptions } from "./command.js";
import { ask } from "./files.js";
import { drawProfile } from "./movie.js";
import { drawConvergence, drawScale, drawTrajectory } from "./plots.js";
import { pasted, regionOption, visibleBox } from "./region.js";
import { $, armStep, complain, fieldOptions, FIT, label, outputName, PENALTIES, resultOptions, scanOptions, setOffset, state, view, viewer, wantsMovie } from "./state.js";
import { blankFaintPixels, countParts, hasSteps, labelParts, mapsRoute, nameOfPart, partOf, withoutUnknowns } from "./unknowns.js";
import { windowFor } from "./viewer.js";
import { drawPlanes, planeOf } from "./volume.js";

const REMEDIES = [
  { advice: "--field-map auto", id: "find-field", textContent: "Find the field" },
  { advice: "--concomitant corrects", id: "concomitant", textContent: "Correct them" },
];

// Returns the buttons that go with a warning: one that turns a switch on, if the warning advises that.
function remediesFor(message) {
  return REMEDIES.filter(({ advice, id }) => message.includes(advice) && !$(id).checked && !$(id).disabled).map(({ id, textContent }) => {
    const button = Object.assign(document.createElement("button"), { type: "button", textContent });
    button.onclick = () => {
      $(id).focus();
      if (!$(id).checked) $(id).click();
    };
    return button;
  });
}

function listFindings(findings) {
  const items = findings.map(({ warning, message }) => {
    const textContent = `${warning ? "Warning" : "Repair"}: ${message}`;
    const item = Object.assign(document.createElement("li"), { textContent, className: warning ? "warning" : "" });
    item.append(...remediesFor(message));
    return item;
  });
  if (items.map((item) => item.textContent).join("") !== $("findings").textContent) $("findings").replaceChildren(...items);
}

const frameOf = (image) => image.frames?.[$("frame").valueAsNumber] ?? image;

function fieldCaption(field) {
  field.isZero ??= !field.values.some(Boolean);
  return !field.isZero ? "Field" : $("find-field").checked ? "No field was found" : "No field is corrected";
}

// A field or a map stands beside the image, which keeps the window of its own view.
function picturesToShow() {
  const { gridding, field, maps, psf, fullPsf } = state.images;
  const [volute, yardstick] = [state.images.volute, state.images.yardstick].map((image) => partOf(image));
  const name = hasSteps() ? nameOfPart(state.images.volute) : "volute";
  const greys = state.windows.magnitude?.map(Number) ?? [1, 0.5];
  const sliders = [$("window").valueAsNumber, $("level").valueAsNumber];
  const picture = (caption, image, measure, view, [width, level] = sliders) => ({ caption, image: frameOf(image), view, window: windowFor(measure, view, width, level) });
  if (view() === "psf") return psf && [picture("All arms", fullPsf, fullPsf, "psf"), picture("Arms kept", psf, fullPsf, "psf")];
  if (view() === "field") return field && [picture(name, volute, yardstick, "magnitude", greys), picture(fieldCaption(field), field, field, "field")];
  if (view() === "maps") {
    const [first, firstYardstick] = [state.images.volute, state.images.yardstick].map((image) => partOf(image, 0));
    return maps && [picture("volute", first, firstYardstick, "magnitude", greys), picture(nameOfPart(maps), partOf(maps), partOf(maps), "maps")];
  }
  const measure = view() === "kspace" && yardstick.nz > 1 ? planeOf(frameOf(yardstick)) : yardstick;
  const gridded = hasSteps() ? picture("Gridding of the first step", gridding, gridding, view()) : picture("Gridding", gridding, measure, view());
  return [gridded, picture(name, volute, measure, view())];
}

export function render() {
  const { volute, trajectory, corrected } = state.images;
  const pictures = volute && picturesToShow();
  if (!pictures) return;
  [$("left-caption").textContent, $("right-caption").textContent] = pictures.map(({ caption }) => caption);
  viewer.show(pictures.map((picture) => ({ ...picture, image: planeOf(picture.image) })));
  drawPlanes(pictures[1].image);
  labelParts(view() === "maps" ? state.images.maps : volute);
  $("scale").hidden = !["field", "maps"].includes(view());
  if (!$("scale").hidden) drawScale($("scale"), viewer.window, view());
  const [low, high] = viewer.window;
  label("window", (high - low).toPrecision(3));
  label("level", ((high + low) / 2).toPrecision(3));
  if (state.drawn !== (corrected ?? trajectory)) {
    state.drawn = corrected ?? trajectory;
    drawTrajectory($("trajectory"), trajectory, corrected);
    $("trajectory-caption").textContent = corrected ? "Trajectory: nominal in grey, and the first arm as corrected" : "Trajectory";
  }
  drawProfile(partOf(volute));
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
  label("field-offset-hz", `${state.offsetHz} Hz`);
  label("arms", `${Math.ceil(state.scan.arms / armStep())} of ${state.scan.arms}`);
  label("frame", `${$("frame").valueAsNumber + 1} of ${state.scan.frames}`);
}

// Gridding, the trajectory and the point spread function change only with the scan's options.
async function fetchCompanions(all, signal) {
  const key = JSON.stringify(all);
  const { stored, options } = withoutUnknowns(all);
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

async function fetchMaps(query, solved, signal) {
  const maps = countParts(await state.reading.stored.call(requestImage, "POST", mapsRoute(), query, { signal }), solved.frames?.length ?? 1);
  blankFaintPixels(maps, solved);
  if (mapsRoute() === "/fat-fraction") maps.range = [0, 1];
  return maps;
}

// The field is settled before the first iteration, so one is enough.
const fetchField = (query, signal) => state.reading.stored.call(requestImage, "POST", "/field", { ...query, warm: true, iterations: 1 }, { signal });

// So is the trajectory. This resolves to nothing if that is the nominal one.
async function fetchCorrected(images, settings, signal) {
  const { stored, options } = state.reading;
  const mayDiffer = stored.entries.some(({ role }) => role === "girf") || ["girf", "gradient-delay"].some((name) => name in { ...state.defaults, ...options, ...settings });
  if (!mayDiffer && !images.volute.findings.some(({ kind }) => kind === "gradient-delay")) return undefined;
  const key = JSON.stringify({ ...scanOptions(), ...fieldOptions() });
  if (images.corrected?.key === key) return images.corrected;
  const used = await stored.call(requestImage, "POST", "/trajectory", { ...settings, ...FIT, warm: true, iterations: 1 }, { signal });
  const { values } = used.frames?.[0] ?? used;
  return images.trajectory.values.some((value, i) => value !== values[i]) ? { values, key } : undefined;
}

// Only a preview starts from the last image. What stays on the screen is what the download and the command give.
async function solve(extra, signal) {
  const options = scanOptions();
  const { stored } = state.reading;
  const images = await fetchCompanions(options, signal);
  const frames = wantsMovie() ? state.scan.frames : 1;
  const warm = Boolean(extra.iterations && images.volute);
  const settings = { ...options, ...fieldOptions(), ...state.penalties };
  const box = warm && images.key === state.images.key && ["magnitude", "phase"].includes(view()) && visibleBox(images.volute);
  const query = { ...settings, ...FIT, warm, ...extra, ...(box && { region: regionOption(box) }) };
  const solved = await stored.call(requestImage, "POST", "/recon", query, { signal });
  images.volute = box ? pasted(images.volute, solved, box) : hasSteps() ? countParts(solved, frames) : solved;
  images.volute.options = settings;
  // A warning that came and went during a drag would move the images up and down.
  if (extra.iterations && state.images.volute) images.volute.findings = state.images.volute.findings;
  images.field = view() === "field" && !extra.tune ? await fetchField({ ...settings, ...FIT }, signal) : undefined;
  images.maps = view() === "maps" && !extra.tune ? await fetchMaps(query, images.volute, signal) : undefined;
  if (!extra.iterations && !extra.tune) images.corrected = await fetchCorrected(images, settings, signal);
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

// Asks until the server takes the answer as a value of the option. Returns false if the user cancels.
async function askForOption(option, message) {
  const { reading } = state;
  const question = { option, choices: [] };
  for (let answer; (answer = await ask(message, question)); ) {
    const options = { ...reading.options, [option]: answer };
    try {
      await reading.stored.describe(options);
    } catch (error) {
      message = error.message;
      continue;
    }
    reading.options = options;
    $("options").value = formatOptions(options);
    return true;
  }
  return false;
}

// Frequencies need the time between samples. If the user cancels, the controls that need it go back.
async function askForDwell() {
  const message = `${$("find-response").checked ? "The gradients' response" : "A frequency in Hz"} needs the time from one sample to the next, and this scan does not state it. What is it, in microseconds?`;
  if (await askForOption("dwell-us", message)) return true;
  const neededIt = state.offsetHz !== 0 || view() === "field" || ($("find-response").checked && !$("find-response").disabled);
  if (!$("find-response").disabled) $("find-response").checked = false;
  setOffset(0);
  if (view() === "field") document.querySelector("[name=view][value=magnitude]").click();
  return neededIt;
}

async function recover(error) {
  if (error.question && state.scan && $("concomitant").checked && error.message.includes("--concomitant")) {
    $("concomitant").checked = await askForOption(error.question.option, error.message);
    work.next = state.scan && {};
  } else if (error.question?.option === "dwell-us" && state.scan && (await askForDwell())) work.next = state.scan && {};
  else complain(error);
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
    await solve(task, work.running.signal).catch(recover);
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
