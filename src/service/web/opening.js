// From dropped files or typed options to a scan that the page can solve.
import { formatOptions, parseOptions } from "./command.js";
import { ask, listFiles } from "./files.js";
import { writeReadouts } from "./marks.js";
import { pause } from "./movie.js";
import { bestReading, lacksFile, StoredScan } from "./scan.js";
import { stopSolving, update } from "./solving.js";
import { $, complain, PENALTIES, setOffset, setSkipped, state, viewer } from "./state.js";
import { isOn, prepareUnknownControls, SWITCHED } from "./unknowns.js";
import { fitToDisplay } from "./viewer.js";

// These options are set by the page, each with the control that is named here.
const CONTROLLED = {
  ...Object.fromEntries(PENALTIES.map((name) => [name, "Type its value beside its slider."])),
  method: "Gridding is on the left.",
  tune: "Press Tune.",
  temporal: "Use 'Solve the frames together'.",
  arms: "Use 'Arms kept'.",
  frames: "Use 'Frame'.",
  format: "Choose it beside Download.",
  view: "Choose it above the images.",
  window: "Use 'Window' and 'Level'.",
  warm: "Only previews start from the last image.",
};

const IMPLY_TEMPORAL = ["alpha-t", "temporal-window", "cyclic", "live"];

let dropsWaiting = 0; // while there are any, the scan before them is not worth a question

// No image may ever stand under another scan's name.
function clear(status) {
  stopSolving();
  pause();
  Object.assign(state, { scan: null, images: {}, drawn: null, pointed: null, goBack: null, refusal: null });
  viewer.clear();
  writeReadouts();
  $("findings").replaceChildren();
  for (const plot of ["trajectory", "convergence", "profile"]) fitToDisplay($(plot));
  $("summary").textContent = $("command").textContent = "";
  for (const number of document.querySelectorAll(".number")) number.value = "";
  $("download").disabled = $("copy").disabled = true;
  complain(null);
  $("status").textContent = status;
}

// Asks the user until the server knows how to read the scan.
async function interpret(reading) {
  for (let asked = null; ; ) {
    $("options").value = formatOptions(reading.options);
    try {
      return await reading.stored.describe(reading.options);
    } catch (error) {
      reading.lacksFile = lacksFile(error, state.roles);
      asked = reading.lacksFile ? null : (error.question ?? (error.status === 400 ? asked : null));
      const answer = asked && !dropsWaiting && (await ask(error.message, asked));
      if (!answer) throw error;
      reading.options = { ...reading.options, [asked.option]: answer };
    }
  }
}

// Each switch sets its option to auto, unless a file is given in its place.
const SWITCHES = [
  { option: "field-map", id: "find-field", finds: "the field", file: "map", title: "A field map is given. Remove it to find the field instead." },
  { option: "girf", id: "find-response", finds: "the response", file: "response", title: "A response is given. Remove it to find one instead." },
];

const hasFile = (option) => state.reading.stored.entries.some(({ role }) => role === option);

function prepareFieldControls(isSameScan) {
  if (!isSameScan) setOffset();
  if (!isSameScan) $("concomitant").checked = state.defaults.concomitant === "true";
  for (const { option, id, title } of SWITCHES) {
    const [toggle, isGiven, findsByDefault] = [$(id), option in state.reading.options || hasFile(option), state.defaults[option] === "auto"];
    toggle.checked = !isGiven && (findsByDefault || (isSameScan && toggle.checked));
    toggle.disabled = isGiven || findsByDefault;
    toggle.parentElement.title = isGiven ? title : "";
  }
}

const samplesOf = ({ stored }) => stored.entries.find(({ role }) => role === "data")?.files[0];

// The sliders stay where they are if it is the scan that was open, under other options.
// `adjust` may set the controls before the first solve.
export async function open(reading, adjust) {
  const isSame = reading.stored === state.reading.stored;
  if (!isSame) {
    // A pinned image outlasts a change of the other files, so that it can show what they do.
    if (samplesOf(reading) !== samplesOf(state.reading)) {
      Object.assign(state, { pinned: null, region: null, windows: {} });
      if (["pinned", "difference"].includes($("compare").value)) $("compare").value = "gridding";
    }
    state.reading.stored.forget();
    Object.assign(state, { penalties: {}, hasPlayed: false, point: [0.5, 0.5, 0.5], frameRate: null });
    setSkipped();
    $("temporal").checked = state.defaults.temporal === "true";
    viewer.fit();
    listFiles(reading.stored.entries, state.roles, (entries) => inTurn(() => recast(entries)));
  }
  state.reading = reading;
  prepareFieldControls(isSame);
  clear("Reading…");
  prepareUnknownControls();
  const scan = (state.scan = await interpret(reading));
  $("summary").textContent = `${reading.stored.entries.length ? "" : "A simulated spiral. "}${scan.summary}`;
  const kept = (step) => Math.ceil(scan.arms / step);
  state.armSteps = [1, 2, 3, 4, 5, 6, 7, 8].filter((step) => kept(step) !== kept(step - 1));
  Object.assign($("arms"), { min: -state.armSteps.length, disabled: scan.arms < 2 }, isSame ? {} : { value: -1 });
  Object.assign($("frame"), { max: scan.frames - 1, disabled: scan.frames < 2 }, isSame ? {} : { value: 0 });
  $("volume-section").hidden = !(scan.nz > 1);
  $("series").hidden = $("movie-section").hidden = scan.frames < 2;
  $("temporal").checked &&= scan.frames > 1;
  $("temporal").checked ||= scan.frames > 1 && IMPLY_TEMPORAL.some((name) => name in reading.options);
  adjust?.();
  $("status").textContent = "Reconstructing…";
  update();
}

// The options stay with the samples, all but those that pick a variable in a file that has changed its part.
function recast(entries) {
  const { stored, options } = state.reading;
  const fileOf = (list, role) => list.find((entry) => entry.role === role)?.name;
  const stays = (name) => fileOf(entries, name) === fileOf(stored.entries, name);
  const kept = stays("data") ? Object.entries(options).filter(([name]) => stays(name)) : [];
  return open({ stored: new StoredScan(entries), options: Object.fromEntries(kept) });
}

// Openings run one after another, so the latest is the one that stays.
let opening = Promise.resolve();
export const inTurn = (task) => (opening = opening.then(task).catch(complain));

export function openFiles(files) {
  if (!files.length) return;
  $("question").close("");
  dropsWaiting++;
  inTurn(async () => {
    dropsWaiting--;
    clear("Uploading…");
    await open(await bestReading(files, state.reading, state.roles));
  });
}

// Options that were typed move to their controls. Returns the others, and a function that sets those controls.
function splitOffControlled({ "field-offset-hz": offset, "skip-repairs": skipped, concomitant, ...options }) {
  if (offset !== undefined && !(offset.trim() && Number.isFinite(Number(offset)))) throw new Error(`--field-offset-hz is '${offset}'; expected a number.`);
  const automatic = SWITCHES.filter(({ option }) => options[option] === "auto");
  for (const { option, finds, file } of automatic) {
    if (hasFile(option)) throw new Error(`--${option} auto finds ${finds}, and a ${file} is given. Remove the ${file} under Files first.`);
    delete options[option];
  }
  const unknown = skipped?.split(",").find((kind) => kind && !state.skippable.includes(kind));
  if (unknown) throw new Error(`--skip-repairs has '${unknown}'; expected some of ${state.skippable.join(", ")}.`);
  const setControls = () => {
    if (concomitant !== undefined) $("concomitant").checked = String(concomitant) !== "false";
    if (offset !== undefined) setOffset(Number(offset));
    if (skipped !== undefined) setSkipped(skipped);
    for (const { id } of automatic) $(id).checked = true;
  };
  return [options, setControls];
}

// Options that the server refuses leave the open scan on the screen, under the options that it had.
async function reopen(options, setControls) {
  const [earlier, reading] = [state.scan && state.reading, { stored: state.reading.stored, options }];
  if (!earlier) return open(reading, setControls);
  const refusal = await reading.stored.describe(options).then(() => null, (error) => !error.question && error);
  if (refusal) {
    for (const flag of SWITCHED) $(flag).checked = isOn(flag);
    throw refusal;
  }
  const goBack = (error) => {
    inTurn(async () => {
      if (state.reading !== reading) return;
      await open(earlier);
      complain((state.refusal = error));
    });
  };
  return open(reading, setControls).then(() => (state.goBack = goBack), goBack);
}

// These switches change how the scan is read, so they go among the typed options.
export function setFlag(name, isChecked) {
  const options = { ...state.reading.options, [name]: String(isChecked) };
  if (isChecked === (state.defaults[name] === "true")) delete options[name];
  return reopen(options);
}

// An error stays on the screen until the options are changed again.
export async function applyOptions(text) {
  try {
    const options = parseOptions(text);
    const taken = Object.keys(CONTROLLED).find((name) => name in options);
    if (taken) throw new Error(`--${taken} is set by the page itself. ${CONTROLLED[taken]}`);
    if ("tolerance" in options) delete state.penalties.tolerance;
    await reopen(...splitOffControlled(options));
  } catch (error) {
    throw (state.refusal = error);
  }
}
