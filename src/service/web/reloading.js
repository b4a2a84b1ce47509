// Carries the scan and its settings over a reload.
// The tab's history entry refers to the user's files without copying them, so the server can forget the scan when the page goes.
import { StoredScan } from "./scan.js";
import { $, setOffset, state } from "./state.js";

const FIELDS = ["penalties", "skipped", "windows", "point", "frameRate", "hasPlayed"];
const VALUES = ["arms", "frame", "axis", "format", "compare"];
const SWITCHES = ["temporal", "find-field", "find-response", "concomitant"];

export function remember() {
  if (!state.scan) return;
  const { stored, options } = state.reading;
  const settings = {
    fields: Object.fromEntries(FIELDS.map((name) => [name, state[name]])),
    values: VALUES.map((id) => $(id).value),
    switches: SWITCHES.map((id) => $(id).checked),
    offsetHz: state.offsetHz,
  };
  try {
    history.replaceState({ entries: stored.entries, options, settings }, "");
  } catch {
    // A browser that refuses opens the simulated scan after a reload.
  }
}

function restore({ fields, values, switches, offsetHz }) {
  Object.assign(state, fields);
  VALUES.forEach((id, i) => ($(id).value = values[i]));
  SWITCHES.forEach((id, i) => ($(id).checked = switches[i]));
  if (["pinned", "difference"].includes($("compare").value)) $("compare").value = "gridding";
  setOffset(offsetHz);
}

// Resolves to the `reading` from before the reload and a function to `restore` its settings, or to a `problem`, or to neither.
export async function recall() {
  const { entries, options, settings } = history.state ?? {};
  if (!entries) return {};
  for (const { name, files } of entries) {
    try {
      await Promise.all(files.map((file) => file.slice(0, 1).arrayBuffer()));
    } catch {
      return { problem: new Error(`${name} can no longer be read, so this is the simulated scan. Drop the file again.`) };
    }
  }
  return { reading: { stored: new StoredScan(entries), options }, restore: () => restore(settings) };
}
