// The list of the user's files, and questions about them.
// Names come from the user's disk and from within files, so they only ever go into the page as text.

const $ = (id) => document.getElementById(id);

// `onChange` gets the new entries.
export function listFiles(entries, roles, onChange) {
  $("files-section").hidden = entries.length === 0;
  const focused = $("files").contains(document.activeElement) && document.activeElement.ariaLabel;
  $("files").replaceChildren(
    ...entries.map((entry) => {
      const choice = document.createElement("select");
      choice.append(...roles.map((role) => new Option(role)));
      Object.assign(choice, { value: entry.role, ariaLabel: `Role of ${entry.name}` });
      const roleOf = (other) => (other === entry ? choice.value : other.role === choice.value ? entry.role : other.role);
      choice.onchange = () => onChange(entries.map((other) => ({ ...other, role: roleOf(other) })));
      const remove = Object.assign(document.createElement("button"), { type: "button", textContent: "×", ariaLabel: `Remove ${entry.name}` });
      remove.onclick = () => onChange(entries.filter((other) => other !== entry));
      const item = document.createElement("li");
      item.append(Object.assign(document.createElement("span"), { textContent: entry.name }), choice, remove);
      return item;
    }),
  );
  const controls = [...$("files").querySelectorAll("select, button")];
  if (focused) (controls.find(({ ariaLabel }) => ariaLabel === focused) ?? controls[0] ?? $("open")).focus();
}

// Resolves to the answer, or to null if the user cancels.
export function ask(message, { option, choices }) {
  const dialog = $("question");
  $("question-text").textContent = message;
  $("question-option").textContent = option;
  $("answer").value = choices[0] ?? "";
  $("choices").replaceChildren(
    ...choices.map((choice) => {
      const button = Object.assign(document.createElement("button"), { type: "button", textContent: choice });
      button.onclick = () => {
        $("answer").value = choice;
        dialog.close("ok");
      };
      return button;
    }),
  );
  $("choices").hidden = choices.length < 2;
  dialog.returnValue = "";
  dialog.showModal();
  $("answer").select();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue ? $("answer").value.trim() : null);
  });
}
