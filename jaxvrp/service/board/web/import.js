"use strict";
// The Import screen: the day's files, their problems, and the settings.
const MAIN_FILES = [
  { slot: "orders", title: "Orders", hint: "Drop your export here: CSV, Excel or JSON" },
  { slot: "fleet", title: "Vehicles", hint: "Optional. Drop a table of vehicles here" },
  { slot: "depots", title: "Depots", hint: "Optional. Drop a table of depots here" },
];
const OTHER_FILES = [
  { slot: "mapping", title: "Saved mapping", hint: "Replaces the roles below" },
  { slot: "places", title: "Places", hint: "The locations that the orders refer to" },
  { slot: "distance_matrix", title: "Distances", hint: "A matrix of road distances" },
  { slot: "duration_matrix", title: "Travel times", hint: "A matrix of driving times" },
];

// Returns the number that a text holds, or else the text.
function numberOrText(text) {
  const trimmed = text.trim();
  return /^-?(\d+\.?\d*|\.\d+)$/.test(trimmed) ? Number(trimmed) : trimmed;
}

// Calls `change` with a copy of the day's setup, and stores that.
function changeSetup(change, cause) {
  return act(async () => {
    const setup = { files: {}, options: {}, mapping: {}, ...structuredClone(state.day.setup) };
    await change(setup);
    return { type: "setup", ...setup };
  }, cause);
}

async function showImport() {
  await loadDescription();
  const { description } = state;
  const page = byId("import-screen");
  if (page.shownDescription === description) return;
  page.shownDescription = description;
  const problems = state.day.setup.files?.orders ? description.problems : [];
  keepingFocus(() => {
    showFiles(byId("files"), MAIN_FILES, problems);
    showFiles(byId("other-files"), OTHER_FILES, problems);
    showTables(description);
    showSettings(description.settings, problems);
    showImportState(description, problems);
  });
}

function showFiles(parent, slots, problems) {
  parent.replaceChildren();
  for (const { slot, title, hint } of slots) {
    const file = state.day.setup.files?.[slot];
    const box = add(parent, "section", { class: file ? "file loaded" : "file", "data-slot": slot });
    const load = (chosen) => loadFile(slot, chosen, box);
    add(box, "h2", {}, title);
    add(box, "p", { class: file ? "file-name" : "faint" }, file?.name ?? hint);
    const buttons = add(box, "p", { class: "buttons" });
    addFileButton(buttons, file ? "Replace" : "Choose a file", load, slot);
    if (file) addButton(buttons, "Remove", () => removeFile(slot, box));
    for (const problem of problems) if (problem.slot === slot) addProblem(box, problem);
    acceptFileDrops(box, load);
    if (file && parent.id === "other-files") byId("more-files").open = true;
  }
}

function loadFile(slot, file, cause) {
  if (slot === "mapping") {
    act(async () => ({ type: "load-mapping", file: await upload(file) }), cause);
    return;
  }
  changeSetup(async (setup) => {
    setup.files[slot] = await upload(file);
  }, cause);
}

function removeFile(slot, cause) {
  const table = { orders: "stops", fleet: "vehicles" }[slot] ?? slot;
  changeSetup((setup) => {
    delete setup.files[slot];
    delete setup.mapping[table];
  }, cause);
}

function showSettings(settings, problems) {
  const options = state.day.setup.options ?? {};
  byId("settings").replaceChildren();
  byId("other-settings").replaceChildren();
  for (const setting of settings) {
    const ownProblems = problems.filter((problem) => problem.setting === setting.keyword);
    const isProminent = setting.isBasic || ownProblems.length || setting.keyword in options;
    const parent = byId(isProminent ? "settings" : "other-settings");
    const field = add(parent, "div", { class: "setting", "data-setting": setting.keyword });
    addSetting(field, setting, options[setting.keyword]);
    for (const problem of ownProblems) addProblem(field, problem);
  }
}

function addSetting(field, { keyword, label, help, type, choices, placeholder }, value) {
  const attributes = { "data-key": `setting/${keyword}` };
  const setOption = (newValue) => {
    changeSetup((setup) => {
      const isUnset = newValue === "" || newValue === false || newValue.length === 0;
      if (isUnset) delete setup.options[keyword];
      else setup.options[keyword] = newValue;
    }, field);
  };
  const labelElement = add(field, "label", { class: "field" });
  const text = add(labelElement, "div");
  add(text, "span", {}, label);
  add(text, "small", { class: "faint" }, help);
  if (type === "choice") {
    const labelled = [["", placeholder || "automatic"], ...choices.map((name) => [name, name])];
    addSelect(labelElement, labelled, value ?? "", setOption, attributes);
    return;
  }
  const input = add(labelElement, "input", { placeholder: placeholder ?? "", ...attributes });
  if (type === "switch") {
    input.type = "checkbox";
    input.checked = Boolean(value);
    input.onchange = () => setOption(input.checked);
    return;
  }
  input.value = [value ?? ""].flat().join(", ");
  input.onchange = () => {
    const typed = input.value.trim();
    if (type === "list") setOption(typed.split(/\s*,\s*/).filter(Boolean));
    else setOption(type === "number" ? numberOrText(typed) : typed); // the server judges it
  };
}

function showImportState({ ready, counts, summary, tables }, problems) {
  const hasOrders = Boolean(state.day.setup.files?.orders);
  const parent = byId("import-problems");
  parent.replaceChildren();
  for (const problem of problems) {
    if (!problem.setting && !problem.slot) addProblem(parent, problem);
  }
  // The other problems stand beside their causes, so these buttons lead there.
  const links = add(parent, "p", { class: "links" });
  const addLink = (text, element) => {
    const blocks = element.querySelector(".blocks");
    const reveal = () => element.scrollIntoView({ block: "center" });
    addButton(links, text, reveal, { class: blocks ? "link blocks" : "link" });
  };
  for (const element of byId("import-screen").querySelectorAll("tbody, .setting, .file")) {
    if (!element.querySelector(".problem")) continue;
    addLink(element.querySelector("th, span, h2").textContent, element);
  }
  if (links.children.length) links.prepend(ready ? "Worth a look: " : "Look at: ");

  let title = "Start with the orders";
  if (hasOrders) title = ready ? `Ready: ${counts}` : "Not ready yet";
  byId("import-state").textContent = title;
  byId("import-state").className = ready ? "good" : "";
  const recommended = recommendedEntries(tables);
  const acceptAll = (setup) => recommended.forEach((answer) => putEntry(setup, ...answer));
  byId("accept-all").hidden = !recommended.length;
  byId("accept-all").textContent = `Accept ${counted(recommended.length, "suggested role")}`;
  byId("accept-all").onclick = () => changeSetup(acceptAll, parent);
  byId("to-solve").disabled = !ready;
  byId("save-mapping").disabled = !tables.length;
  byId("reading-card").hidden = !summary.length;
  byId("reading").replaceChildren();
  for (const sentence of summary) add(byId("reading"), "li", {}, sentence);
}

byId("to-solve").onclick = () => goTo("solve");
byId("save-mapping").onclick = () => {
  const save = async () => {
    const response = await request("GET", dayPath("/mapping"));
    saveAs(await response.blob(), "columns.toml");
  };
  attempt(() => inTurn(save), byId("import-problems"));
};
