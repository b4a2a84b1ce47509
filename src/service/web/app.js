// What each control does.
import { request, requestJson } from "./api.js";
import { isPlaying, pause, play } from "./movie.js";
import { applyOptions, inTurn, open, openFiles, setFlag } from "./opening.js";
import { labelControls, render, update, updateAfterward } from "./solving.js";
import { $, complain, FIT, outputName, PENALTIES, resultOptions, setOffset, state, view, viewer } from "./state.js";
import { FLAGS } from "./unknowns.js";
import { connectPlanes, cutAxis, movePoint } from "./volume.js";

const PREVIEW_ITERATIONS = 12;

async function download() {
  const [name, query] = [outputName(), { ...resultOptions(), ...FIT, format: $("format").value }];
  const response = await state.reading.stored.call(request, "POST", "/recon", query);
  const blob = await response.blob();
  // Several DICOM files come in one archive.
  const saved = blob.type === "application/zip" ? name.replace(/dcm$/, "zip") : name;
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: saved });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}

async function copyCommand() {
  // The clipboard's own interface exists only on a secure origin.
  getSelection().selectAllChildren($("command"));
  await (navigator.clipboard?.writeText($("command").textContent) ?? document.execCommand("copy"));
  $("copy").textContent = "Copied";
  setTimeout(() => ($("copy").textContent = "Copy command"), 1200);
}

function changeView() {
  [$("window").value, $("level").value] = state.windows[view()] ?? [1, 0.5];
  if (["psf", "field", "maps"].includes(view()) && !state.images[view()]) updateAfterward();
  else render();
}

function showFrame() {
  labelControls();
  render();
}

function togglePlay() {
  if (isPlaying()) return pause();
  state.hasPlayed = true;
  if (!state.images.volute?.frames) update();
  play(render);
}

function connectMovie() {
  $("play").onclick = togglePlay;
  $("temporal").onchange = () => {
    state.penalties = {};
    update();
  };
  $("turn").onclick = () => {
    state.line.isRow = !state.line.isRow;
    render();
  };
  viewer.onPick = (at) => {
    state.line.at = at;
    movePoint(cutAxis(), at);
    render();
  };
}

function connectControls() {
  for (const name of [...PENALTIES, "field-offset-hz", "arms", "frame"]) {
    let isMoving = false;
    $(name).oninput = () => {
      if (name === "frame" && state.images.volute?.frames) return showFrame();
      isMoving = true;
      if (PENALTIES.includes(name)) state.penalties[name] = Number((10 ** $(name).valueAsNumber).toPrecision(3));
      if (name === "field-offset-hz") state.offsetHz = $(name).valueAsNumber;
      update({ iterations: PREVIEW_ITERATIONS });
    };
    // A slider that is let go where it began fires no change.
    $(name).onchange = $(name).onpointerup = $(name).onpointercancel = () => {
      if (isMoving) update();
      isMoving = false;
    };
  }
  for (const [id, extra] of [["automatic", {}], ["tune", { tune: true }]]) {
    $(id).onclick = () => {
      state.penalties = {};
      update(extra);
    };
  }
  $("find-field").onchange = $("find-response").onchange = $("concomitant").onchange = () => update();
  $("field-offset-hz").ondblclick = () => {
    setOffset();
    update();
  };
  $("window").oninput = $("level").oninput = () => {
    state.windows[view()] = [$("window").value, $("level").value];
    render();
  };
  for (const flag of FLAGS) $(flag).onchange = ({ target: { checked } }) => inTurn(() => setFlag(flag, checked));
  $("unknown").oninput = $("format").onchange = $("all-frames").onchange = render;
  $("options").onchange = ({ target: { value } }) => inTurn(() => applyOptions(value));
  $("views").onchange = changeView;
  $("fit").onclick = () => viewer.fit();
  $("download").onclick = () => download().catch(complain);
  $("copy").onclick = () => copyCommand().catch(complain);
  $("open").onclick = () => $("picker").click();
  $("picker").onchange = () => {
    openFiles([...$("picker").files]);
    $("picker").value = "";
  };
}

function connectWindow() {
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") openFiles([...event.dataTransfer.files]);
    });
  }
  addEventListener("keydown", (event) => {
    if (event.key === " " && state.scan?.frames > 1 && event.target.matches("body, canvas")) {
      event.preventDefault();
      togglePlay();
    }
    if (/^[1-6]$/.test(event.key) && !event.ctrlKey && !event.altKey && !event.metaKey && event.target.type !== "text" && !$("question").open)
      document.querySelectorAll("[name=view]")[event.key - 1].click();
  });
  addEventListener("pagehide", () => state.reading.stored.forget());
  new ResizeObserver(() => {
    state.drawn = null;
    render();
  }).observe($("left"));
}

async function start() {
  connectControls();
  connectMovie();
  connectPlanes(render);
  connectWindow();
  const [options, health] = await Promise.all([requestJson("GET", "v1/options"), requestJson("GET", "healthz")]);
  for (const [name, option] of Object.entries(options)) if (option.set_by_server && !(name in FIT)) state.defaults[name] = option.default;
  state.roles = ["data", ...Object.keys(options).filter((name) => options[name].type === "array")];
  for (const name of PENALTIES) $(name).title = options[name].help;
  setOffset();
  $("device").textContent = `${health.device.id}: ${health.device.name}`;
  await open(state.reading);
}

inTurn(start);
