"use strict";
// The panel below the lanes, which shows the chosen stop or reload and what can be done with it.

// The chosen chip: { stop } with a stop's id, { vehicle, index } for a reload, or null.
let chosenChip = null;
let knownPositions = { key: "", options: null }; // the best positions that were fetched last

function chosenChipElement() {
  if (!chosenChip) return null;
  if ("stop" in chosenChip) return chipElementOf(chosenChip.stop);
  const reloads = laneElementOf(chosenChip.vehicle)?.querySelectorAll(".chip.reload") ?? [];
  return [...reloads].find(({ chip }) => chip.index === chosenChip.index);
}

function chooseChip(element) {
  chosenChip = null;
  if (element) {
    const stop = stopIdOf(element.chip);
    chosenChip =
      stop === null ? { vehicle: laneOf(element).name, index: element.chip.index } : { stop };
  }
  showInspector();
  markOnMap();
  element?.scrollIntoView({ block: "nearest" });
}

function showInspector() {
  const inspector = byId("inspector");
  const element = chosenChipElement();
  document.querySelector(".chip.chosen")?.classList.remove("chosen");
  inspector.hidden = !element;
  inspector.replaceChildren();
  if (!element) return;
  element.classList.add("chosen");
  const { chip } = element;
  const lane = laneOf(element);
  addDescription(add(inspector, "div", { class: "about" }), chip, lane);
  if (isMovable(chip))
    addBestPositions(add(inspector, "div", { class: "positions" }), stopIdOf(chip));
  const actions = add(inspector, "div", { class: "actions" });
  if (chip.kind === "stop") addStopActions(actions, chip, lane);
  else if (!chip.hasBegun) addReloadActions(actions, chip, lane);
  addButton(inspector, "×", () => chooseChip(null), { class: "close", "aria-label": "Close" });
}

function addDescription(parent, chip, lane) {
  const card = data.cards[chip.row];
  const title = add(
    parent,
    "h2",
    {},
    chip.kind === "reload" ? `Reload at ${card.name}` : card.name,
  );
  if (card.id !== card.name) add(title, "span", { class: "faint" }, ` ${card.id}`);
  const timeWindow = chip.window && `window ${chip.window}`;
  const visit = lane.name === null ? "Unserved" : `${lane.name} at ${chip.time}`;
  const lines = [[visit, timeWindow], [chip.task], [card.address, ...card.phones]];
  for (const parts of lines) add(parent, "p", {}, parts.filter(Boolean).join(" · "));
  if (chip.why) addProblem(parent, { text: `Reason: ${chip.why}` });
  const notes = card.notes.map(([heading, text]) => `${heading}: ${text}`);
  add(parent, "p", { class: "faint" }, notes.join(" · "));
}

async function addBestPositions(parent, stop) {
  const key = JSON.stringify([state.view.setup, state.view.plan, stop]);
  add(parent, "h3", {}, "Best other positions");
  const list = add(parent, "div", { id: "best-positions", class: "faint" }, "Looking…");
  const { updates, planned_at: plannedAt } = state.day.version;
  if (updates.now !== plannedAt) {
    list.textContent = `Press Re-plan first, to bring the plan up to ${updates.now}.`;
    return;
  }
  if (knownPositions.key !== key) {
    try {
      const options = await requestJson("GET", dayPath("/positions", { stop }));
      knownPositions = { key, options };
    } catch (error) {
      list.textContent = error.message;
      return;
    }
  }
  if (!list.isConnected) return;
  list.textContent = knownPositions.options.length ? "" : "There is no other position.";
  for (const option of knownPositions.options) addPosition(list, stop, option);
}

function addPosition(list, stop, { vehicle, index, change, isSaving, lateness, violations }) {
  const button = addButton(list, "", () => moveStop(stop, targetAt({ vehicle, index })), {
    class: "position",
    title: violations.join("\n"),
  });
  const place = add(button, "span");
  add(place, "b", {}, vehicle);
  place.append(` ${describeIndex(laneElementOf(vehicle).lane, index, stop)}`);
  const [violation] = violations;
  const more = violations.length > 1 ? `, and ${violations.length - 1} more` : "";
  if (violation) add(place, "span", { class: "alert" }, violation + more);
  else if (lateness) add(place, "span", { class: "caution" }, lateness);
  add(button, "b", isSaving ? { class: "good" } : {}, change);
}

// Returns words for a position in a route, such as "after 3. Corner Shop".
function describeIndex(lane, index, movedStop) {
  const earlier = lane.chips.filter((chip) => chip.index < index && stopIdOf(chip) !== movedStop);
  const previous = earlier.at(-1);
  if (!previous) return lane.chips.length ? "first" : "as a new route";
  if (previous.kind === "reload") return `after the reload at ${previous.time}`;
  return `after ${previous.number}. ${chipName(previous)}`;
}

function addStopActions(parent, chip, lane) {
  const stop = stopIdOf(chip);
  const { marks } = chip;
  const isServed = lane.name !== null;
  if (chip.hasBegun) {
    add(parent, "p", { class: "faint" }, "This stop had begun when the day was last re-planned.");
    return;
  }
  const isCancelled = marks.includes("cancelled");
  if (isServed && !isCancelled && state.day.version.updates.now) addDoneForm(parent, chip, lane);
  addMoveForm(add(parent, "div", { class: "move-form" }), stop, lane);
  const buttons = add(parent, "p", { class: "buttons" });
  const addAction = (label, onClick, key) => {
    return addButton(buttons, label, onClick, { class: "small", "data-key": `action/${key}` });
  };
  if (isServed) {
    addAction(
      marks.includes("locked") ? "Unlock" : "Lock to vehicle",
      () => toggleLock(stop),
      "lock",
    );
    addAction("Leave unserved", () => moveStop(stop, () => ({ vehicle: null })), "unserve");
  }
  if (lane.canReload && chip.index > 0) {
    const reload = { type: "add-reload", vehicle: lane.name, index: chip.index };
    addAction("Reload before it", () => act(onThisPlan(reload), parent), "reload");
  }
  const cancel = () => act({ type: "cancel", stop, on: !isCancelled }, parent);
  addAction(isCancelled ? "Restore the order" : "Cancel the order", cancel, "cancel");
}

// Adds lists with which the stop can be put at any position of any vehicle.
function addMoveForm(form, stop, currentLane) {
  const lanes = state.view.lanes.filter((lane) => !lane.isGone);
  if (!lanes.length) return;
  const vehicles = lanes.map(({ name }) => [name, name]);
  const showPositions = (vehicle) => {
    const lane = lanes.find(({ name }) => name === vehicle);
    positionList.replaceChildren();
    add(positionList, "option", { value: "" }, "best position");
    for (let index = 0; index <= lane.length && lane.length; index++) {
      const followsItself = lane.chips.some(
        (chip) => chip.index === index - 1 && stopIdOf(chip) === stop,
      );
      if (!followsItself)
        add(positionList, "option", { value: index }, describeIndex(lane, index, stop));
    }
  };
  const firstChoice = lanes.find(({ name }) => name === currentLane.name) ?? lanes[0];
  const vehicleList = addSelect(form, vehicles, firstChoice.name, showPositions, {
    "aria-label": "Vehicle",
  });
  const positionList = add(form, "select", { "aria-label": "Position" });
  showPositions(firstChoice.name);
  const move = () => {
    const index = positionList.value === "" ? null : Number(positionList.value);
    moveStop(stop, targetAt({ vehicle: vehicleList.value, index }));
  };
  addButton(form, "Move", move, { class: "small", "data-key": "action/move" });
}

function addDoneForm(parent, chip, lane) {
  const stop = stopIdOf(chip);
  const form = add(parent, "p", { class: "buttons done-form" });
  const attributes = { class: "small", "data-key": "action/done" };
  if (chip.marks.includes("done")) {
    const unmark = () => act({ type: "done", stops: [stop], on: false }, parent);
    addButton(form, "Not done after all", unmark, attributes);
    return;
  }
  const mark = (stops) => act({ type: "done", stops, on: true, time: timeField.value }, parent);
  const upToHere = lane.chips.filter((other) => isMovable(other) && other.index <= chip.index);
  addButton(form, "Done up to here", () => mark(upToHere.map(stopIdOf)), attributes);
  addButton(form, "Only this one", () => mark([stop]), { class: "small" });
  const timeField = add(form, "input", {
    class: "short",
    placeholder: "at (time)",
    "aria-label": "When its service began, if you know",
  });
}

function addReloadActions(parent, chip, lane) {
  const removal = { type: "remove-reload", vehicle: lane.name, index: chip.index };
  addButton(parent, "Remove this reload", () => act(onThisPlan(removal), parent), {
    class: "small",
  });
}

byId("routes-column").onclick = (event) => {
  const element = event.target.closest("button.chip");
  if (!element) return;
  chooseChip(element);
  const isFromKeyboard = event.detail === 0;
  if (isFromKeyboard) byId("inspector").querySelector("select, button").focus();
};
