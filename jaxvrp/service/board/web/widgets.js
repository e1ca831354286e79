"use strict";
// The controls that several screens of the board use. No text is ever parsed as HTML.
const MINUTE = 60_000; // in milliseconds

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// `key` identifies a control across redraws, so that it can keep the focus.
function addButton(parent, text, onClick, attributes = {}) {
  const button = add(parent, "button", { type: "button", ...attributes }, text);
  button.onclick = onClick;
  return button;
}

// Adds a list to choose from. Each choice is [value, label], or [value, label, group].
function addSelect(parent, choices, chosenValue, onChange, attributes = {}) {
  const select = add(parent, "select", attributes);
  const groups = new Map();
  for (const [value, label, group] of choices) {
    if (group && !groups.has(group)) groups.set(group, add(select, "optgroup", { label: group }));
    add(groups.get(group) ?? select, "option", { value }, label);
  }
  select.value = chosenValue;
  select.onchange = () => onChange(select.value);
  return select;
}

// Adds a button that asks for a file, and passes it to `onFile`.
function addFileButton(parent, text, onFile, key) {
  const input = add(parent, "input", { type: "file", hidden: "", "data-file": key });
  input.onchange = () => {
    const [file] = input.files;
    if (file) onFile(file);
    input.value = ""; // so that the same file can be chosen again
  };
  return addButton(parent, text, () => input.click(), { "data-key": key });
}

// Lets the user drop a file on an element.
function acceptFileDrops(element, onFile) {
  element.ondragover = (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    element.classList.add("drop-here");
  };
  element.ondragleave = () => element.classList.remove("drop-here");
  element.ondrop = (event) => {
    event.preventDefault();
    element.classList.remove("drop-here");
    const { files } = event.dataTransfer;
    if (files.length > 1) showError(element, "Drop one file at a time, each on its own box.");
    else if (files.length) onFile(files[0]);
  };
}

// Adds a problem. One that `blocks` must be mended, and any other is a warning.
function addProblem(parent, { text, blocks }) {
  return add(parent, "p", { class: blocks ? "problem blocks" : "problem" }, text);
}

// Shows why an action failed, inside the element that it concerned.
function showError(element, text) {
  clearErrors();
  if (!element?.isConnected) return showBanner(text);
  const error = add(element, "p", { class: "problem blocks error", role: "alert" }, text);
  error.scrollIntoView({ block: "nearest" });
}

function clearErrors() {
  for (const error of document.querySelectorAll(".error")) error.remove();
}

function showBanner(text) {
  byId("banner-text").textContent = text;
  byId("banner").hidden = !text;
}

// Calls a function that rebuilds part of the page. The control with the same `data-key` gets the
// focus back, together with whatever was being typed in it.
function keepingFocus(redraw) {
  const focused = document.activeElement;
  const key = focused?.dataset.key;
  const isTyping = focused?.matches("input:not([type=checkbox])");
  const handler = focused?.onchange;
  if (key) focused.onchange = null; // removing an edited field would count as changing it
  redraw();
  if (!key) return;
  focused.onchange = handler;
  if (focused.isConnected) return;
  const successor = document.querySelector(`[data-key="${CSS.escape(key)}"]`);
  successor?.focus({ preventScroll: true });
  if (!successor || !isTyping || successor.value === focused.value) return;
  successor.value = focused.value;
  successor.onblur = () => successor.onchange?.(); // a value set by a script causes no change event
}

// Fills a list with labelled figures, such as a plan's cost.
function showFigures(list, figures) {
  list.replaceChildren();
  for (const { label, text, is_alert: isAlert } of figures) {
    const figure = add(list, "div", isAlert ? { class: "alert" } : {});
    add(figure, "dt", {}, label);
    add(figure, "dd", {}, text);
  }
}

function saveAs(blob, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), MINUTE);
}
