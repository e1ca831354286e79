"use strict";
// Shows the screen that the address names, as in "#0123456789abcdef/plan", and keeps it current.
const SCREENS = { import: showImport, solve: showSolve, plan: showPlan, "hand-out": showHandOut };
const NEED_A_PLAN = ["plan", "hand-out"];
const NOT_FOUND = 404;
// How often the server is asked for news, in milliseconds.
const POLL_WHILE_SEARCHING = 400;
const POLL_WHILE_IDLE = 2000;

let lastPollTime = 0;
let isPolling = false;

function goTo(screen) {
  location.hash = `${state.day.id}/${screen}`;
}

function revealScreen(screen) {
  state.screen = screen;
  for (const element of document.querySelectorAll(".screen")) {
    element.hidden = element.id !== `${screen}-screen`;
  }
  byId("steps").hidden = screen === "days";
  byId("day-name").hidden = screen === "days";
}

// Takes a day from the server, and brings the present screen up to date.
async function showDay(day) {
  state.day = day;
  state.isDrawn = false;
  document.title = `${day.name || "New day"} · jaxvrp`;
  if (document.activeElement !== byId("day-name")) byId("day-name").value = day.name;
  for (const link of byId("steps").children) {
    const { screen } = link.dataset;
    if (day.version || !NEED_A_PLAN.includes(screen)) link.href = `#${day.id}/${screen}`;
    else link.removeAttribute("href");
    link.setAttribute("aria-current", screen === state.screen);
  }
  await SCREENS[state.screen]();
  state.isDrawn = true;
}

function firstScreenOf(day) {
  if (day.version) return "plan";
  return day.solve ? "solve" : "import";
}

async function followAddress() {
  const [dayId, wantedScreen] = location.hash.slice(1).split("/");
  if (dayId !== state.day?.id) {
    Object.assign(state, { day: null, view: null, description: null });
    chosenChip = null;
    chosenVehicle = null;
    byId("save-state").textContent = "";
  }
  if (!dayId) {
    document.title = "jaxvrp";
    revealScreen("days");
    return showDays();
  }
  const day = await requestJson("GET", `board/days/${encodeURIComponent(dayId)}`);
  const isKnown = Object.hasOwn(SCREENS, wantedScreen);
  const isAvailable = isKnown && (day.version || !NEED_A_PLAN.includes(wantedScreen));
  revealScreen(isAvailable ? wantedScreen : firstScreenOf(day));
  await showDay(day);
  if (state.screen === "plan") markOnMap(); // the map may have been drawn at another size
}

// Runs a function that loads the day, and shows its failure in the banner.
async function loading(work) {
  try {
    await inTurn(work);
    if (byId("banner-text").textContent === NO_CONNECTION) showBanner("");
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    if (error.status === NOT_FOUND) location.hash = "";
    showBanner(error.message);
  }
}

// Follows a running search, and the changes that another window makes.
async function poll() {
  const { day } = state;
  const isSearching = day && (isRunning(day.solve) || day.replan);
  const isDue = isSearching || (!document.hidden && Date.now() > lastPollTime + POLL_WHILE_IDLE);
  if (!day || !isDue || isPolling || state.pendingActions || draggedStop !== null) return;
  isPolling = true;
  await loading(async () => {
    if (!state.day) return;
    const latest = await requestJson("GET", dayPath());
    // A redraw in the middle of a drag would move the stop's target.
    const isNews = !state.isDrawn || JSON.stringify(latest) !== JSON.stringify(state.day);
    if (isNews && draggedStop === null && !state.pendingActions) await showDay(latest);
  });
  isPolling = false;
  lastPollTime = Date.now();
}

byId("day-name").onchange = () => act({ type: "rename", name: byId("day-name").value }, null);
byId("banner-close").onclick = () => showBanner("");
// A file that misses its box must not replace the page.
window.ondragover = (event) =>
  void (event.dataTransfer.types.includes("Files") && event.preventDefault());
window.ondrop = (event) => event.preventDefault();
window.onbeforeunload = (event) => void (state.pendingActions && event.preventDefault());
window.onhashchange = () => loading(followAddress);
loading(followAddress);
setInterval(poll, POLL_WHILE_SEARCHING);
