// From dropped files or typed options to a scan that the page can solve.
import { formatOptions, parseOptions } from "./command.js";
import { ask, listFiles } from "./files.js";
import { pause } from "./movie.js";
import { bestReading, lacksFile, StoredScan } from "./scan.js";
import { stopSolving, update } from "./solving.js";
import { $, complain, FIT, PENALTIES, setOffset, state, viewer } from "./state.js";
import { prepareUnknownControls } from "./unknowns.js";
import { fitToDisplay } from "./viewer.js";

const CONTROLLED = [...PENALTIES, ...Object.keys(FIT), "tune", "temporal", "arms", "frames", "format", "view", "window", "warm"];

const IMPLY_TEMPORAL = ["alpha-t", "temporal-window", "cyclic", "live"];

let dropsWaiting = 0; // while there are any, the scan before them is not worth a question

// No image may ever stand under another scan's name.
function clear(status) {
  stopSolving();
  pause();
  Object.assign(state, { scan: null, images: {}, drawn: null });
  viewer.clear();
  $("scale").hidden = true;
  for (const plot of ["trajectory", "convergence", "profile"]) fitToDisplay($(plot));
  $("summary").textContent = $("command").textContent = "";
  for (const output of document.querySelectorAll("output")) output.value = "";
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

// The sliders stay where they are if it is the scan that was open, under other options.
export async function open(reading) {
  const isSame = reading.stored === state.reading.stored;
  if (!isSame) {
    state.reading.stored.forget();
    state.penalties = {};
    state.hasPlayed = false;
    state.point = [0.5, 0.5, 0.5];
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

// Options that were typed move to their controls. Returns the others.
function takeFieldOptions({ "field-offset-hz": offset, concomitant, ...options }) {
  if (concomitant !== undefined) $("concomitant").checked = String(concomitant) !== "false";
  if (offset !== undefined) {
    if (!offset.trim() || !Number.isFinite(Number(offset))) throw new Error(`--field-offset-hz is '${offset}'; expected a number.`);
    setOffset(Number(offset));
  }
  for (const { option, id, finds, file } of SWITCHES.filter(({ option }) => options[option] === "auto")) {
    if (hasFile(option)) throw new Error(`--${option} auto finds ${finds}, and a ${file} is given. Remove the ${file} under Files first.`);
    $(id).checked = true;
    delete options[option];
  }
  return options;
}

// These switches change how the scan is read, so they go among the typed options.
export function setFlag(name, isOn) {
  const options = { ...state.reading.options, [name]: String(isOn) };
  if (isOn === (state.defaults[name] === "true")) delete options[name];
  return open({ stored: state.reading.stored, options });
}

export function applyOptions(text) {
  const options = parseOptions(text);
  const taken = CONTROLLED.find((name) => name in options);
  if (taken) throw new Error(`--${taken} is set by the page itself.`);
  if ("tolerance" in options) delete state.penalties.tolerance;
  return open({ stored: state.reading.stored, options: takeFieldOptions(options) });
}
