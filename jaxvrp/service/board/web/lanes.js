"use strict";
// The lanes of the Plan screen. A "lane" is the strip of one vehicle, with a "chip" for each stop,
// reload and break. The unserved stops have a lane too, whose vehicle is null.
// `element.lane` and `element.chip` hold the data from view.py that an element shows.
const MAX_ALERTS_SHOWN = 3;

let laneElements = new Map(); // by the vehicle's name

const stopIdOf = (chip) =>
  chip.kind === "stop" && chip.row !== null ? data.cards[chip.row].id : null;
const chipName = (chip) => (chip.row === null ? chip.name : data.cards[chip.row].name);
const isMovable = (chip) => stopIdOf(chip) !== null && !chip.hasBegun;
const laneElementOf = (vehicle) => laneElements.get(vehicle);
const laneOf = (element) => element.closest(".lane-card").lane;

function chipElementOf(stopId) {
  return byId("routes-column").querySelector(`.chip[data-stop="${CSS.escape(stopId)}"]`);
}

function unservedLane({ unserved }) {
  const chips = unserved.map(([row, reason, task, timeWindow, figures]) => {
    const why = figures ? `${reason} (${figures})` : reason;
    return { kind: "stop", row, window: timeWindow, task, status: "", why };
  });
  return { name: null, chips };
}

// Returns what the planner has marked on a stop, as words.
function marksOf(stopId) {
  const { locked_stops: lockedStops, updates } = state.day.version;
  const marks = [];
  if (lockedStops.includes(stopId)) marks.push("locked");
  if (Object.hasOwn(updates.done, stopId)) marks.push("done");
  if (updates.cancelled.includes(stopId)) marks.push("cancelled");
  return marks;
}

// Shows every lane. One that has not changed keeps its element, so a large plan is redrawn quickly.
function showLanes(view) {
  const { locked_vehicles: lockedVehicles, updates, setup } = state.day.version;
  const oldElements = laneElements;
  laneElements = new Map();
  for (const plain of [unservedLane(view), ...view.lanes]) {
    const lane = {
      ...plain,
      isLocked: lockedVehicles.includes(plain.name),
      isMarkedGone: updates.gone.includes(plain.name),
      chips: plain.chips.map((chip) => ({ ...chip, marks: marksOf(stopIdOf(chip)) })),
    };
    const key = JSON.stringify([setup, lane]);
    const oldElement = oldElements.get(lane.name);
    const element = oldElement?.key === key ? oldElement : buildLane(lane);
    element.key = key;
    laneElements.set(lane.name, element);
  }
  const [unserved, ...vehicles] = laneElements.values();
  // Vehicles with a route come first, and otherwise the order of the fleet is kept.
  vehicles.sort((a, b) => Boolean(b.lane.chips.length) - Boolean(a.lane.chips.length));
  setChildren(byId("unserved"), [unserved]);
  setChildren(byId("lanes"), vehicles);
}

// Like `replaceChildren`, but it leaves alone the elements that are in their place already.
function setChildren(parent, elements) {
  for (const child of [...parent.children]) if (!elements.includes(child)) child.remove();
  elements.forEach((element, index) => {
    if (parent.children[index] !== element)
      parent.insertBefore(element, parent.children[index] ?? null);
  });
}

function buildLane(lane) {
  const element = document.createElement("section");
  element.lane = lane;
  element.className = "lane-card";
  element.classList.toggle("locked", lane.isLocked);
  element.classList.toggle("gone", Boolean(lane.isGone || lane.isMarkedGone));
  element.classList.toggle("idle", !lane.chips.length);
  const header = add(element, "header");
  if (lane.name === null) {
    add(header, "h2", {}, lane.chips.length ? `Unserved (${lane.chips.length})` : "Unserved");
    if (!lane.chips.length)
      add(header, "span", { class: "faint" }, "None. Drop a stop here to leave it out.");
  } else {
    element.dataset.vehicle = lane.name;
    element.style.setProperty("--route", lane.colour);
    addVehicleHeader(header, lane);
  }
  addAlerts(element, lane.alerts ?? []);
  const chips = add(element, "div", { class: "chips" });
  lane.chips.forEach((chip) => addChip(chips, chip));
  chips.querySelector("button")?.setAttribute("tabindex", 0); // the arrow keys reach the others
  return element;
}

function addAlerts(element, alerts) {
  for (const text of alerts.slice(0, MAX_ALERTS_SHOWN)) addProblem(element, { text, blocks: true });
  if (alerts.length > MAX_ALERTS_SHOWN) {
    const rest = add(element, "details", { class: "more-alerts" });
    add(rest, "summary", {}, `${alerts.length - MAX_ALERTS_SHOWN} more`);
    for (const text of alerts.slice(MAX_ALERTS_SHOWN)) addProblem(rest, { text, blocks: true });
  }
}

function addVehicleHeader(header, lane) {
  const { name } = lane;
  const text = add(header, "div", { class: "lane-text" });
  const title = add(text, "h2");
  addButton(title, name, () => chooseVehicle(name), {
    class: "vehicle-name",
    title: "Show this route alone on the map",
    "data-key": `vehicle/${name}`,
  });
  if (lane.driver && lane.driver !== name) add(text, "span", {}, lane.driver);
  if (lane.isGone) add(text, "span", { class: "badge" }, "Out of service");
  const facts = lane.chips.length || lane.isGone ? lane.facts : ["Not used"];
  add(text, "span", { class: "faint facts" }, facts.join(" · "));
  add(header, "strong", { class: "lane-cost" }, lane.cost);
  if (lane.isGone) return;
  const addSwitch = (type, isOn, label, hint) => {
    const toggle = () =>
      act({ type, vehicle: name, on: !isOn }, () => laneElementOf(name).firstChild);
    const attributes = { class: "small", title: hint, "data-key": `${type}/${name}` };
    addButton(header, label, toggle, { ...attributes, "aria-pressed": isOn });
  };
  const lockLabel = lane.isLocked ? "Locked" : "Lock";
  addSwitch("lock-vehicle", lane.isLocked, lockLabel, "Optimising leaves a locked route as it is");
  addSwitch(
    "gone",
    lane.isMarkedGone,
    "Out of service",
    "The next re-plan gives its stops to others",
  );
}

function addChip(parent, chip) {
  const name = chip.kind === "reload" ? "Reload" : chipName(chip);
  const hasDetails = chip.row !== null;
  const statuses = [...new Set([...chip.status.split(", "), ...chip.marks])].filter(Boolean);
  const element = add(parent, hasDetails ? "button" : "div", {
    class: `chip ${chip.kind}`,
    title: [name, chip.task, chip.window, chip.why].filter(Boolean).join("\n"),
  });
  element.chip = chip;
  if (hasDetails) element.tabIndex = -1;
  if (stopIdOf(chip) !== null) {
    element.dataset.stop = stopIdOf(chip);
    element.dataset.key = `stop/${stopIdOf(chip)}`;
  }
  element.draggable = isMovable(chip);
  for (const mark of ["done", "cancelled"]) element.classList.toggle(mark, statuses.includes(mark));

  const nameLine = add(element, "span", { class: "chip-name" });
  if (chip.number) add(nameLine, "b", {}, chip.number);
  add(nameLine, "bdi", {}, name);
  const timeLine = add(element, "span", { class: "chip-time" }, chip.time ?? "");
  const isOnlyDone = statuses.join() === "done"; // its window no longer matters
  if (!isOnlyDone) add(timeLine, "span", { class: "faint" }, chip.window);
  if (!statuses.length) return;
  const statusLine = isOnlyDone ? timeLine : add(element, "span", { class: "chip-status" });
  for (const status of statuses) {
    const isNeutral = ["locked", "done", "cancelled", "new"].includes(status);
    add(statusLine, "span", { class: `badge ${isNeutral ? status : "bad"}` }, status);
    if (!isNeutral) element.classList.add("breaks-rule");
  }
}
