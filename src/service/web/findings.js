// The list of repairs, each with a switch, and of warnings.
import { $, state } from "./state.js";

const REMEDIES = [
  { advice: "--field-map auto", id: "find-field", textContent: "Find the field" },
  { advice: "--concomitant corrects", id: "concomitant", textContent: "Correct them" },
];

const create = (tag, properties) => Object.assign(document.createElement(tag), properties);

// Returns the buttons that go with a warning: one that turns a switch on, if the warning advises that.
function remediesFor(message) {
  return REMEDIES.filter(({ advice, id }) => message.includes(advice) && !$(id).checked && !$(id).disabled).map(({ id, textContent }) => {
    const onclick = () => {
      $(id).focus();
      if (!$(id).checked) $(id).click();
    };
    return create("button", { type: "button", textContent, onclick });
  });
}

function itemFor({ kind, warning, message }) {
  const item = create("li", { className: warning ? "warning" : "" });
  const isSkipped = !warning && kind in state.skipped;
  const text = `${warning ? "Warning" : isSkipped ? "Switched off" : "Repair"}: ${message}`;
  if (!warning && state.skippable.includes(kind)) {
    const toggle = create("input", { type: "checkbox", name: kind, value: message, checked: !isSkipped });
    item.appendChild(create("label", { className: "check" })).append(toggle, " ", text);
  } else item.append(text);
  item.append(...remediesFor(message));
  return item;
}

// A repair that is switched off keeps its line and its place, so that the next click turns it on again.
export function listFindings(findings) {
  const made = findings.filter(({ warning }) => !warning);
  const off = Object.entries(state.skipped).filter(([kind]) => !made.some((repair) => repair.kind === kind));
  const repairs = [...made, ...off.map(([kind, message]) => ({ kind, message }))].sort((a, b) => a.kind.localeCompare(b.kind));
  const items = [...repairs, ...findings.filter(({ warning }) => warning)].map(itemFor);
  if (items.map((item) => item.textContent).join("") === $("findings").textContent) return;
  const focused = $("findings").contains(document.activeElement) && document.activeElement.name;
  $("findings").replaceChildren(...items);
  [...$("findings").querySelectorAll("input")].find(({ name }) => name === focused)?.focus();
}

export function connectRepairs(update) {
  $("findings").onchange = ({ target: { name, value, checked } }) => {
    if (checked) delete state.skipped[name];
    else state.skipped[name] = value;
    update();
  };
}
