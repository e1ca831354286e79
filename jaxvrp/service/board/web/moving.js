"use strict";
// Moving stops, by dragging and by the keyboard.
// A "target" is where a stop goes: a vehicle, or null for unserved, and the index in the route
// before which it goes, or null for its best position.
const DROP_CLASSES = ["drop-before", "drop-after", "drop-here"];
const FLASH_MILLISECONDS = 1200; // how long a stop that has moved stands out

let draggedStop = null; // its id

// `findTarget` is called when the move's turn comes, and may return null to do nothing.
async function moveStop(stop, findTarget) {
  let vehicle;
  const action = () => {
    const target = findTarget();
    vehicle = target?.vehicle;
    return target && { type: "move", stop, ...target };
  };
  const hasMoved = await act(action, () => laneElementOf(vehicle)?.querySelector("header"));
  if (!hasMoved) return;
  const element = chipElementOf(stop);
  element?.scrollIntoView({ block: "nearest" });
  element?.animate({ background: ["#ffe27a", "#fff"] }, FLASH_MILLISECONDS);
}

// Returns a function for `moveStop`. If earlier moves are still on their way, the index may be out
// of date when its turn comes. It then finds the same place by the stop that stood there.
function targetAt({ vehicle, index }) {
  const viewAtGesture = state.view;
  const { chips, length } = laneElementOf(vehicle).lane;
  const nextChip = chips.find((chip) => chip.index === index);
  const nextStop = nextChip && stopIdOf(nextChip);
  return () => {
    if (state.view === viewAtGesture || index === null) return { vehicle, index };
    const lane = laneElementOf(vehicle)?.lane;
    if (index === length) return { vehicle, index: lane?.length ?? null };
    const sameChip = nextStop && lane?.chips.find((chip) => stopIdOf(chip) === nextStop);
    return { vehicle, index: sameChip?.index ?? null };
  };
}

// Returns an action that is dropped if the plan changes before its turn comes.
function onThisPlan(action) {
  const viewAtGesture = state.view;
  return () => (state.view === viewAtGesture ? action : null);
}

function toggleLock(stop) {
  const action = () => ({ type: "lock-stop", stop, on: !marksOf(stop).includes("locked") });
  act(action, () => chipElementOf(stop)?.closest(".lane-card").firstChild);
}

// Returns the target under the pointer, with the element and the class that show it.
function dropAt(event) {
  const laneElement = event.target.closest(".lane-card");
  if (!laneElement || draggedStop === null) return null;
  const { name: vehicle, length } = laneElement.lane;
  const chips = event.target.closest(".chips");
  const placed = [...laneElement.querySelectorAll(".chip")].filter(({ chip }) => "index" in chip);
  if (vehicle === null || !chips || !placed.length) {
    return { target: { vehicle, index: null }, element: laneElement, className: "drop-here" };
  }
  // The stop goes before the first chip that follows the pointer in reading order.
  const next = placed.find((element) => {
    const { left, right, top, bottom } = element.getBoundingClientRect();
    return event.clientY < top || (event.clientY <= bottom && event.clientX < (left + right) / 2);
  });
  const index = next ? next.chip.index : length;
  const beginsNextLine = next && event.clientY < next.getBoundingClientRect().top && index > 0;
  if (next && !beginsNextLine) {
    return { target: { vehicle, index }, element: next, className: "drop-before" };
  }
  return { target: { vehicle, index }, element: placed[index - 1], className: "drop-after" };
}

function clearDropMarks() {
  for (const element of byId("routes-column").querySelectorAll(`.${DROP_CLASSES.join(", .")}`)) {
    element.classList.remove(...DROP_CLASSES);
  }
}

function listenForDragging(column) {
  column.ondragstart = (event) => {
    const chip = event.target.chip;
    if (!chip) return;
    draggedStop = stopIdOf(chip);
    event.dataTransfer.setData("text/plain", chipName(chip)); // Firefox drags nothing without data
    event.dataTransfer.effectAllowed = "move";
  };
  column.ondragover = (event) => {
    const drop = dropAt(event);
    clearDropMarks();
    if (!drop) return;
    event.preventDefault();
    drop.element.classList.add(drop.className);
  };
  column.ondragenter = (event) => draggedStop !== null && event.preventDefault();
  column.ondrop = (event) => {
    const drop = dropAt(event);
    if (!drop) return;
    event.preventDefault();
    clearDropMarks();
    moveStop(draggedStop, targetAt(drop.target));
  };
  column.ondragend = () => {
    draggedStop = null;
    clearDropMarks();
  };
}

// Returns the target of Shift and an arrow key, or null at the edge of the board.
function targetOfKey(stop, key) {
  const element = chipElementOf(stop);
  const { name: vehicle, length } = laneOf(element);
  const { index } = element.chip;
  if (key === "ArrowLeft") return index > 0 ? { vehicle, index: index - 1 } : null;
  // The index counts the stop itself, so passing the next one takes two.
  if (key === "ArrowRight") return index + 1 < length ? { vehicle, index: index + 2 } : null;
  const lanes = [...byId("routes-column").querySelectorAll(".lane-card")].map(({ lane }) => lane);
  const usable = lanes.filter((lane) => !lane.isGone || lane.name === vehicle);
  const position = usable.findIndex((lane) => lane.name === vehicle);
  const neighbour = usable[position + (key === "ArrowDown" ? 1 : -1)];
  return neighbour ? { vehicle: neighbour.name, index: null } : null;
}

// Returns the chip that an arrow key leads to.
function neighbourOf(element, key) {
  const chips = [...byId("routes-column").querySelectorAll("button.chip")];
  const isForward = key === "ArrowRight" || key === "ArrowDown";
  const position = chips.indexOf(element);
  const candidates = isForward ? chips.slice(position + 1) : chips.slice(0, position).reverse();
  if (key === "ArrowLeft" || key === "ArrowRight") return candidates[0];
  const { left, top } = element.getBoundingClientRect();
  const topOf = (chip) => chip.getBoundingClientRect().top;
  const firstOfLine = candidates.findIndex((chip) => topOf(chip) !== top);
  let nearest = candidates[firstOfLine];
  const offsetOf = (chip) => Math.abs(chip.getBoundingClientRect().left - left);
  for (const chip of nearest ? candidates.slice(firstOfLine) : []) {
    if (topOf(chip) !== topOf(nearest)) break;
    if (offsetOf(chip) < offsetOf(nearest)) nearest = chip;
  }
  return nearest;
}

async function onChipKey(event) {
  const element = event.target;
  const { key } = event;
  if (!element.chip || event.ctrlKey || event.metaKey || event.altKey) return;
  const stop = stopIdOf(element.chip);
  const isArrow = key.startsWith("Arrow");
  const isRemoval = key === "Delete" || key === "Backspace";
  if (!isArrow && !isRemoval && key.toLowerCase() !== "l") return;
  event.preventDefault();
  if (isArrow && !event.shiftKey) return neighbourOf(element, key)?.focus();
  if (stop === null) return;
  if (isArrow) await moveStop(stop, () => targetOfKey(stop, key));
  else if (isRemoval) await moveStop(stop, () => ({ vehicle: null, index: null }));
  else if (laneOf(element).name !== null) toggleLock(stop);
}

listenForDragging(byId("routes-column"));
byId("routes-column").onkeydown = onChipKey;
