// Fetches the images for the controls' settings, one solve at a time.
import { requestImage } from "./api.js";
import { formatOptions } from "./command.js";
import { BRIEFLY, fetchComparison } from "./comparing.js";
import { labelControls, render } from "./display.js";
import { ask } from "./files.js";
import { pasted, regionOption, visibleBox } from "./region.js";
import { remember } from "./reloading.js";
import { $, complain, fieldOptions, FIT, PENALTIES, scanOptions, setOffset, state, view, wantsMovie } from "./state.js";
import { blankFaintPixels, countParts, hasParts, mapsRoute, showsCoils, withoutUnknowns } from "./unknowns.js";

const frameCount = () => (wantsMovie() ? state.scan.frames : 1);

// Gridding, the trajectory and the point spread function change only with the scan's options.
async function fetchCompanions(all, signal) {
  const key = JSON.stringify(all);
  const { stored, options } = withoutUnknowns(all);
  const images = state.images.key === key ? { ...state.images } : { key, yardstick: state.images.yardstick };
  const post = (path, query) => stored.call(requestImage, "POST", path, query, { signal });
  const frames = frameCount();
  images.gridding ??= await post("/recon", { ...options, method: "gridding" }).then((image) => (showsCoils() ? countParts(image, frames) : image));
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

const fetchField = (query, signal) => state.reading.stored.call(requestImage, "POST", "/field", { ...query, ...BRIEFLY }, { signal });

// Resolves to the trajectory that the solve used, or to nothing if that is the nominal one.
async function fetchCorrected(images, settings, signal) {
  const { stored, options } = state.reading;
  const mayDiffer = stored.entries.some(({ role }) => role === "girf") || ["girf", "gradient-delay"].some((name) => name in { ...state.defaults, ...options, ...settings });
  if (!mayDiffer && !images.volute.findings.some(({ kind }) => kind === "gradient-delay")) return undefined;
  const key = JSON.stringify({ ...scanOptions(), ...fieldOptions() });
  if (images.corrected?.key === key) return images.corrected;
  const used = await stored.call(requestImage, "POST", "/trajectory", { ...settings, ...FIT, ...BRIEFLY }, { signal });
  const { values } = used.frames?.[0] ?? used;
  return images.trajectory.values.some((value, i) => value !== values[i]) ? { values, key } : undefined;
}

// Only a preview starts from the last image. What stays on the screen is what the download and the command give.
async function solve(extra, signal) {
  const options = scanOptions();
  const { stored } = state.reading;
  const frames = frameCount();
  const images = await fetchCompanions(options, signal);
  const warm = Boolean(extra.iterations && images.volute);
  const settings = { ...options, ...fieldOptions(), ...state.penalties };
  const box = warm && images.key === state.images.key && ["magnitude", "phase"].includes(view()) && visibleBox(images.volute);
  const query = { ...settings, ...FIT, warm, ...extra, ...(box && { region: regionOption(box) }) };
  // This comes first, because the next preview starts from the image that the server solved last.
  if (!extra.iterations && !extra.tune) images.comparison = await fetchComparison(images.comparison, settings, signal);
  const solved = await stored.call(requestImage, "POST", "/recon", query, { signal });
  images.volute = box ? pasted(images.volute, solved, box) : hasParts() ? countParts(solved, frames) : solved;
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
    work.next ??= {};
    return;
  }
  images.yardstick ??= images.volute;
  Object.assign(state, { images, goBack: null });
  const ending = box ? ", preview of the zoomed part" : extra.iterations ? ", preview" : result.converged ? "" : ", not converged";
  $("status").textContent = `${result.iterations} iterations, ${Math.round(1000 * result.seconds)} ms${ending}`;
  labelControls(result);
  complain(state.refusal);
  render();
  if (!extra.iterations) remember();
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
  else if (error.status && state.goBack) state.goBack(error);
  else if (error.name !== "AbortError") {
    complain(error);
    $("status").textContent = "";
  }
}

// While a slider moves, short solves follow one another, each from the image before. A short solve is left to
// finish, or a steady drag would never show a picture. A full one is stale at once, and hanging up cancels it.
const work = { running: null, next: null, finished: null };

async function workThrough() {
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

// Resolves when no work is left.
export async function update(extra = {}) {
  if (!state.scan) return;
  labelControls();
  work.next = extra;
  if (!work.running) work.finished = workThrough();
  else if (!work.running.isPreview) work.running.abort();
  await work.finished;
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
