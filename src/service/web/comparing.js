// The images that the left side can show in place of gridding.
import { requestImage } from "./api.js";
import { shown } from "./colours.js";
import { $, FIT, PENALTIES, showsImage, state, wantsMovie } from "./state.js";
import { countParts, hasParts } from "./unknowns.js";

// The maps and the field are settled before the first iteration, so one is enough.
export const BRIEFLY = { warm: true, iterations: 1 };

const SOURCES = {
  "as-is": { route: "/recon", query: { "as-is": true }, ignores: ["skip-repairs", "force-repairs"] },
  coils: { route: "/maps", query: { ...BRIEFLY, "coil-images": false }, ignores: PENALTIES },
  field: { route: "/field", query: BRIEFLY, ignores: PENALTIES },
  residual: { route: "/residual", query: {}, ignores: [] },
};

export const needsFetching = () => showsImage() && $("compare").value in SOURCES;

// Resolves to {kind, key} with an `image`, or with the `problem` that the server has with it.
export async function fetchComparison(earlier, settings, signal) {
  if (!needsFetching()) return undefined;
  const kind = $("compare").value;
  const { route, query, ignores } = SOURCES[kind];
  const options = Object.fromEntries(Object.entries(settings).filter(([name]) => !ignores.includes(name)));
  const key = JSON.stringify([kind, options]);
  if (earlier?.key === key && earlier.image) return earlier;
  try {
    const image = await state.reading.stored.call(requestImage, "POST", route, { ...(kind === "as-is" ? options : settings), ...FIT, ...query }, { signal });
    if (kind === "coils") countParts(image, Math.max((image.frames?.length ?? 1) / state.scan.coils, 1));
    if (kind === "as-is" && hasParts()) countParts(image, wantsMovie() ? state.scan.frames : 1);
    return { kind, key, image };
  } catch (error) {
    if (!error.status) throw error;
    return { kind, key, problem: error.message };
  }
}

export function pin() {
  const { volute } = state.images;
  if (!volute) return;
  const frame = "frames" in volute.options ? `frame ${Number(volute.options.frames) + 1}, ` : "";
  state.pinned = { image: volute, geometry: state.scan.geometry, caption: `${frame}λ1 ${Number(volute.result.lambda1?.toPrecision(3))}` };
}

// Magnitudes and phases are subtracted as such, and k-space as complex numbers. Returns null if the sizes differ.
export function differenceOf(now, then, view) {
  const { nx, ny, nz } = now;
  if (nx !== then.nx || ny !== then.ny || nz !== then.nz) return null;
  if (now.difference?.then === then && now.difference.view === view) return now.difference.image;
  const values = view === "kspace" ? now.values.map((value, i) => value - then.values[i]) : new Float32Array(now.values.length);
  if (view !== "kspace") {
    const [ours, theirs, magnitudes] = [shown(now, view), shown(then, view), shown(now, "magnitude")];
    for (let i = 0; i < ours.length; i++) {
      const change = ours[i] - theirs[i];
      values[2 * i] = view === "phase" ? magnitudes[i] * Math.cos(change) : change;
      values[2 * i + 1] = view === "phase" ? magnitudes[i] * Math.sin(change) : 0;
    }
  }
  now.difference = { then, view, image: { nx, ny, nz, values } };
  return now.difference.image;
}
