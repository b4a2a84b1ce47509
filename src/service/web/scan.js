// The user's scan on the server, and which of the user's files play which part in it.
import { request, requestJson } from "./api.js";

// `entries` are [{name, role, files}], with the two halves of a BART pair as one. None means the demo.
export class StoredScan {
  constructor(entries) {
    this.entries = entries;
  }

  async upload() {
    if (!this.entries.length) return "demo";
    const body = new FormData();
    for (const { role, files } of this.entries) for (const file of files) body.append(role, file);
    return (await requestJson("POST", "v1/scans", {}, { body })).id;
  }

  // `send` is one of api.js's requests. A server that has restarted, or needed the room, gets the files again.
  async call(send, method, path, query, more) {
    for (let attempt = 0; ; attempt++) {
      const uploaded = (this.uploaded ??= this.upload());
      let id;
      try {
        id = await uploaded;
        return await send(method, `v1/scans/${id}${path}`, query, more);
      } catch (error) {
        const isLost = error.status === 404;
        if ((isLost || !id) && this.uploaded === uploaded) this.uploaded = null;
        if (!isLost || attempt) throw error;
      }
    }
  }

  // Returns the same scan without the files of these roles.
  without(roles) {
    const entries = this.entries.filter(({ role }) => !roles.includes(role));
    return entries.length === this.entries.length ? this : (this.reduced ??= new StoredScan(entries));
  }

  async describe(options) {
    const { scan, frames_per_moment, frame_seconds, geometry } = await this.call(requestJson, "GET", "", options);
    return { ...scan, frames_per_moment, frame_seconds, geometry };
  }

  forget() {
    this.reduced?.forget();
    if (this.entries.length) this.uploaded?.then((id) => request("DELETE", `v1/scans/${id}`, {}, { keepalive: true })).catch(() => {});
    this.uploaded = null;
  }
}

const ROLE_HINTS = [
  ["traj", /\.seq$/i],
  ["dictionary-values", /values|param|lut/i],
  ["dictionary", /dict|signals/i],
  ["basis", /basis|subspace/i],
  ["arm-angles", /angle/i],
  ["girf", /girf|gstf|gmtf|response/i],
  ["field-map", /field|b0|hz/i],
  ["r2star", /r2/i],
  ["maps", /map|sens|csm/i],
  ["noise", /noise/i],
  ["weights", /weight|dcf/i],
  ["traj", /traj|coord|^[kt]\.|\.(txt|csv|tsv)$/i],
];

const stem = (file) => file.name.replace(/\.(cfl|hdr)$/i, "");

// With the roles that their names suggest, if any. Complex .npy files come first, as the likeliest samples.
async function entriesOf(files) {
  const entries = [];
  for (const file of files) {
    const mate = entries.find((entry) => stem(entry.files[0]) === stem(file));
    if (mate) mate.files.push(file);
    else entries.push({ name: stem(file) === file.name ? file.name : `${stem(file)}.cfl`, files: [file] });
  }
  for (const entry of entries) {
    entry.role = ROLE_HINTS.find(([, hint]) => hint.test(entry.name))?.[0];
    entry.isComplex = /'descr': '.c/.test(await entry.files[0].slice(0, 64).text().catch(() => ""));
  }
  return entries.sort((a, b) => b.isComplex - a.isComplex);
}

// Ways to make one scan of these, the likeliest first. Weights have the samples' shape and would pass for them, so
// with other files their name is always believed.
function castings(entries) {
  const open = entries.filter(({ role }) => role !== "weights" || entries.length === 1);
  const samples = open.find(({ role }) => !role) ?? open.find(({ role }) => role !== "traj") ?? (open.length === entries.length && open[0]);
  const lists = [entries.map((entry) => (entry === samples ? "data" : (entry.role ?? "traj")))];
  if (entries.length === 2 && open.length === 2)
    lists.push(...[["data", "traj"], ["traj", "data"]].filter((roles) => `${roles}` !== `${lists[0]}`));
  return lists.map((roles) => entries.map((entry, i) => ({ ...entry, role: roles[i] })));
}

export const lacksFile = (error, roles) =>
  (roles.includes(error.question?.option) && !error.question.choices.length) || /half of a BART pair|no file of samples/.test(error.message);

const [FAILS, INCOMPLETE, UNLIKELY, ASKS, READS] = [0, 1, 2, 3, 4];

async function appraise({ stored, options }, roles) {
  try {
    const { nx, ny, arms, readout } = await stored.describe(options);
    // Samples that are taken for a trajectory call for an absurdly large image.
    return 100 * arms * readout < nx * ny ? UNLIKELY : READS;
  } catch (error) {
    if (lacksFile(error, roles)) return INCOMPLETE;
    // Only the question of the size comes once all else has made sense.
    return !error.question ? FAILS : error.question.option === "size" ? READS : ASKS;
  }
}

// Dropped files are a scan of their own if they can be. If not, they may complete the `present` one, or add to it.
// Both that and the result are {stored, options}.
export async function bestReading(files, present, roles) {
  const dropped = await entriesOf(files);
  const reading = (entries, options = {}) => ({ stored: new StoredScan(entries), options });
  const readings = castings(dropped).map((entries) => reading(entries));
  const { entries: earlier } = present.stored;
  if (present.lacksFile) {
    const waiting = earlier.flatMap((entry) => entry.files).filter(({ name }) => !files.some((file) => file.name === name));
    if (waiting.length) readings.push(...castings(await entriesOf([...waiting, ...files])).map((entries) => reading(entries, present.options)));
  }
  const kept = earlier.filter(({ role }) => !dropped.some((entry) => entry.role === role));
  const added = dropped.every(({ role }) => role) && reading([...kept, ...dropped], present.options);
  if (added) readings.push(added);

  let best = readings[0];
  for (const tried of readings) {
    tried.rank = await appraise(tried, roles);
    // If nothing reads, the error that helps most is about the part that the names suggest.
    if (tried.rank > best.rank || (tried === added && best.rank <= INCOMPLETE)) best = tried;
    if (best.rank === READS) break;
  }
  for (const other of readings) if (other !== best) other.stored.forget();
  return best;
}
