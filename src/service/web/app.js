// What each control does.
import { requestJson } from "./api.js";
import { needsFetching, pin } from "./comparing.js";
import { labelControls, render } from "./display.js";
import { connectRepairs } from "./findings.js";
import { connectGestures, resetDisplay } from "./gestures.js";
import { markPane } from "./marks.js";
import { isPlaying, pause, play } from "./movie.js";
import { connectNumbers } from "./numbers.js";
import { applyOptions, inTurn, open, openFiles, setFlag } from "./opening.js";
import { recall, remember } from "./reloading.js";
import { copyCommand, download } from "./saving.js";
import { update, updateAfterward } from "./solving.js";
import { $, complain, FIT, PENALTIES, setOffset, setSkipped, showsImage, state, view, viewer, windowOf } from "./state.js";
import { SWITCHED } from "./unknowns.js";
import { connectPlanes } from "./volume.js";

const PREVIEW_ITERATIONS = 12;

function changeView() {
  const isMissing = showsImage() ? needsFetching() && state.images.comparison?.kind !== $("compare").value : !state.images[view()];
  if (isMissing) updateAfterward();
  render();
}

function connectComparison() {
  const showsPinned = () => ["pinned", "difference"].includes($("compare").value);
  $("compare").onchange = () => {
    if (showsPinned() && !state.pinned) pin();
    changeView();
  };
  $("pin").onclick = () => {
    pin();
    if (!showsPinned()) $("compare").value = "pinned";
    render();
  };
  $("coil").oninput = render;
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
  $("speed").oninput = () => {
    state.frameRate = $("speed").valueAsNumber;
    if (state.scan) labelControls();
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
  ["window", "level"].forEach((id, index) => {
    $(id).oninput = () => {
      state.windows[view()] = windowOf(view()).with(index, $(id).valueAsNumber);
      render();
    };
  });
  for (const flag of SWITCHED) $(flag).onchange = ({ target: { checked } }) => inTurn(() => setFlag(flag, checked));
  $("unknown").oninput = $("format").onchange = render;
  $("all-frames").onchange = () => {
    state.savesAllFrames = $("all-frames").checked;
    render();
  };
  $("options").onchange = ({ target: { value } }) => inTurn(() => applyOptions(value));
  $("views").onchange = changeView;
  $("reset").onclick = () => resetDisplay(render);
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
  addEventListener("beforeunload", remember);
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
  connectComparison();
  connectRepairs(update);
  connectNumbers();
  connectGestures(render);
  connectWindow();
  viewer.onDraw = markPane;
  const [options, health] = await Promise.all([requestJson("GET", "v1/options"), requestJson("GET", "healthz")]);
  for (const [name, option] of Object.entries(options)) if (option.set_by_server && !(name in FIT)) state.defaults[name] = option.default;
  state.roles = ["data", ...Object.keys(options).filter((name) => options[name].type === "array")];
  for (const name of PENALTIES) $(name).title = options[name].help;
  state.skippable = options["skip-repairs"]?.choices ?? [];
  setOffset();
  setSkipped();
  $("device").textContent = `${health.device.id}: ${health.device.name}`;
  const { reading = state.reading, restore, problem = null } = await recall();
  await open(reading, restore);
  state.refusal = problem;
}

inTurn(start);
