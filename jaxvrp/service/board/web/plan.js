"use strict";
// The Plan screen: its figures, its notices, the map and the timeline.
const MAX_CHANGES_UNFOLDED = 3; // a longer list of one driver's changes opens on a click
const IMPORT_HAS_CHANGED =
  "The import has changed since this plan was made. Press Optimise or Re-plan to apply that.";

let data = null; // the stops of the plan's setup, as map.js and timeline.js expect them
let routeMap = null; // null if the stops have no coordinates
let chosenVehicle = null; // the name of the vehicle whose route the map shows alone

// Makes `state.view` that of the day's present version.
async function loadView() {
  const { setup, plan } = state.day.version;
  if (state.view?.setup === setup && state.view.plan === plan) return;
  const view = await requestJson("GET", dayPath("/plan", { known_setup: state.view?.setup ?? "" }));
  if (view.stops) data = view.stops;
  data.roads = view.roads;
  data.colours = view.routes.map((route) => route.colour);
  state.view = view;
}

async function showPlan() {
  await loadView();
  const { day, view } = state;
  const screen = byId("plan-screen");
  showToolbar(day);
  if (screen.shownView === view && screen.shownRevision === day.revision) return;
  const isNewView = screen.shownView !== view;
  screen.shownView = view;
  screen.shownRevision = day.revision;
  keepingFocus(() => {
    showLanes(view);
    showInspector();
  });
  showFigures(byId("headline"), headlineOf(view));
  showNotices(day, view);
  showDuring(day);
  markFoundStops();
  if (!isNewView) return;
  showMap(view);
  if (!byId("timeline-view").hidden) showPlanTimeline();
}

function headlineOf({ headline, violationCount }) {
  const broken = { label: "Rules broken", text: String(violationCount || "None") };
  return [...headline, { ...broken, is_alert: violationCount > 0 }];
}

function showToolbar({ version, replan, canUndo, redoLabel }) {
  byId("undo").disabled = !canUndo || Boolean(replan);
  byId("undo").title = canUndo ? `Undo: ${version.label}` : "";
  byId("redo").disabled = !redoLabel || Boolean(replan);
  byId("redo").title = redoLabel && `Redo: ${redoLabel}`;
  const hasSearchEnded = !replan && !byId("stop-replan").hidden;
  if (hasSearchEnded) byId("lanes-scroller").scrollTop = 0; // its notices are at the top
  byId("optimise").hidden = Boolean(replan);
  byId("stop-replan").hidden = !replan;
  byId("work").classList.toggle("searching", Boolean(replan));
  const searched = replan?.progress ? ` for ${Math.floor(replan.progress.seconds)} s` : "";
  const best = replan?.front?.[0];
  const bestSoFar = best ? ` The best so far is ${best.costText || best.distanceText}.` : "";
  const text = replan ? `Searching${searched}…${bestSoFar}` : version.label;
  byId("last-change").textContent = text;
  byId("last-change").title = text;
}

function showNotices({ version, replanError, isPlanOutdated }, view) {
  const notices = byId("plan-notices");
  notices.replaceChildren();
  if (replanError) addProblem(notices, { text: replanError, blocks: true });
  if (isPlanOutdated) addProblem(notices, { text: IMPORT_HAS_CHANGED });
  addAlerts(notices, view.violations);
  for (const text of version.notes) addProblem(notices, { text });
  if (version.planned_at && !version.are_calls_made) addCalls(notices, version, view.changes);
  byId("remarks-card").hidden = !view.remarks.length;
  byId("remarks").replaceChildren();
  for (const text of view.remarks) add(byId("remarks"), "p", {}, text);
}

// Lists what the drivers must be told, oldest first, until the planner says that they know.
function addCalls(parent, version, latestCalls) {
  const rounds = [...version.earlier_calls, { at: version.planned_at, calls: latestCalls }];
  const drivers = new Set(rounds.flatMap(({ calls }) => calls.map(({ vehicle }) => vehicle)));
  const verb = drivers.size === 1 ? "needs" : "need";
  const who = drivers.size ? `${counted(drivers.size, "driver")} ${verb}` : "No driver needs";
  const panel = add(parent, "section", { id: "calls", class: "card" });
  const header = add(panel, "div", { class: "title-row" });
  add(header, "h2", {}, `${who} a call`);
  if (drivers.size) {
    addButton(header, "All called", () => act({ type: "called" }, panel), { class: "small" });
  }
  for (const { at, calls } of rounds) {
    if (calls.length && rounds.length > 1)
      add(panel, "p", { class: "faint" }, `From the re-plan at ${at}:`);
    addChanges(panel, calls);
  }
}

function addChanges(panel, changes) {
  for (const { vehicle, summary, lines } of changes) {
    const details = add(panel, "details", lines.length <= MAX_CHANGES_UNFOLDED ? { open: "" } : {});
    const title = add(details, "summary");
    add(title, "b", {}, vehicle);
    title.append(` ${summary}.`);
    const list = add(details, "ul");
    for (const line of lines) add(list, "li", {}, line);
  }
}

function showMap(view) {
  byId("map-card").hidden = !data.places;
  if (!data.places) {
    routeMap = null;
    return;
  }
  const isNewMap = routeMap?.places !== data.places;
  if (isNewMap) {
    const chooseStop = (row) => chooseChip(chipElementOf(data.cards[row].id));
    routeMap = new RouteMap((index) => chooseVehicle(state.view.routes[index].name), chooseStop);
    routeMap.places = data.places;
  }
  routeMap.show(view);
  if (isNewMap) routeMap.focus(chosenRouteIndex());
  markOnMap();
}

const chosenRouteIndex = () => state.view.routes.findIndex(({ name }) => name === chosenVehicle);

// Highlights the chosen vehicle and the chosen stop, without moving the map.
function markOnMap() {
  for (const [name, element] of laneElements) {
    element.classList.toggle("chosen", name !== null && name === chosenVehicle);
  }
  if (!routeMap) return;
  routeMap.markedRow = chosenChipElement()?.chip.row ?? null;
  routeMap.dimOthers(chosenRouteIndex());
  routeMap.redraw();
}

// Shows a vehicle's route alone on the map, or all routes if it was alone already.
function chooseVehicle(name) {
  chosenVehicle = name === chosenVehicle ? null : name;
  routeMap?.focus(chosenRouteIndex());
  markOnMap();
  markChosen("#timeline .choice", chosenRouteIndex());
  laneElementOf(name).scrollIntoView({ block: "nearest" });
}

function showPlanTimeline() {
  const { view } = state;
  showTimeline(
    view,
    (index) => chooseVehicle(view.routes[index].name),
    (route) => route.name,
  );
  markChosen("#timeline .choice", chosenRouteIndex());
}

function switchToTimeline(isTimeline) {
  byId("timeline-view").hidden = !isTimeline;
  byId("lanes").hidden = isTimeline;
  byId("show-timeline").setAttribute("aria-pressed", isTimeline);
  byId("show-stops").setAttribute("aria-pressed", !isTimeline);
  if (isTimeline) showPlanTimeline();
}

// Highlights the stops whose name, id or address has the text of the search field. Returns them.
function markFoundStops() {
  const wanted = byId("find").value.trim().toLowerCase();
  for (const element of document.querySelectorAll(".chip.found")) element.classList.remove("found");
  if (!wanted) return [];
  const found = [...document.querySelectorAll(".chip[data-stop]")].filter(({ chip }) => {
    const { name, id, address } = data.cards[chip.row];
    return `${name} ${id} ${address}`.toLowerCase().includes(wanted);
  });
  for (const element of found) element.classList.add("found");
  return found;
}

function stepInHistory(type) {
  const isPossible = () => (type === "undo" ? state.day.canUndo : state.day.redoLabel);
  act(() => (isPossible() ? { type } : null), byId("plan-notices"));
}

byId("undo").onclick = () => stepInHistory("undo");
byId("redo").onclick = () => stepInHistory("redo");
byId("show-stops").onclick = () => switchToTimeline(false);
byId("show-timeline").onclick = () => switchToTimeline(true);
byId("find").oninput = () => {
  switchToTimeline(false);
  markFoundStops()[0]?.scrollIntoView({ block: "nearest" });
};
byId("find").onkeydown = (event) => {
  const found = markFoundStops();
  if (event.key !== "Enter" || !found.length) return;
  chooseChip(found[(found.indexOf(chosenChipElement()) + 1) % found.length]);
};
document.addEventListener("keydown", (event) => {
  if (state.screen !== "plan") return;
  const key = event.key.toLowerCase();
  if (key === "escape") {
    chosenChipElement()?.focus();
    chooseChip(null);
  }
  const isShortcut = (event.ctrlKey || event.metaKey) && (key === "z" || key === "y");
  if (!isShortcut || event.target.matches("input")) return;
  event.preventDefault();
  stepInHistory(key === "y" || event.shiftKey ? "redo" : "undo");
});
