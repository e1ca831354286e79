"use strict";
// The Solve screen: the search's progress, and its front as a table and as a chart.
// Lengths are in the units of the chart's viewBox.
const CHART = { left: 60, right: 460, top: 40, bottom: 230, axis: 255, labelGap: 14 };
const MAX_LABELLED_POINTS = 8;
const FRONT_HEADINGS = ["Vehicles", "Stops served", "Cost", "Distance", "Longest day", "Plan"];

async function showSolve() {
  await loadDescription();
  const { day, description } = state;
  const job = day.solve;
  const seconds = byId("solve-seconds");
  if (seconds.dayId !== day.id && description.ready) {
    seconds.dayId = day.id;
    seconds.value = Math.min(description.defaultSeconds, day.maxSeconds);
  }
  seconds.disabled = isRunning(job);
  byId("solve-counts").textContent = description.counts;
  byId("solve").hidden = isRunning(job);
  byId("solve").disabled = !description.ready;
  byId("solve").textContent = job ? "Solve again" : "Solve";
  byId("solve").classList.toggle("primary", !job?.front?.length || day.isSolveOutdated);
  byId("stop-solve").hidden = !isRunning(job);
  showSolveProgress(job, Number(seconds.value));
  showSolveProblems(day, description);
  showFront(job);
}

function showSolveProgress(job, timeLimit) {
  const progress = byId("solve-progress");
  const searched = job?.progress?.seconds;
  progress.hidden = !isRunning(job);
  if (searched) progress.value = searched / timeLimit;
  else progress.removeAttribute("value"); // the bar then only pulses
  let text = "";
  if (job?.status === "queued") text = "Waiting for the server to finish other work…";
  else if (isRunning(job) && !searched) text = "Preparing. The first time, that takes a minute…";
  else if (isRunning(job))
    text = `Searching for ${Math.floor(searched)} s. The plans improve as you watch.`;
  else if (job?.front?.length)
    text = `Searched for ${Math.max(Math.round(searched), 1)} s. Choose a plan to work on.`;
  else if (job?.status === "cancelled") text = "The search was stopped before it had a plan.";
  byId("solve-state").textContent = text;
}

function showSolveProblems(day, description) {
  const parent = byId("solve-problems");
  parent.replaceChildren();
  if (!description.ready) {
    addProblem(parent, { text: "The import is not ready. Go back to Import.", blocks: true });
  } else if (day.isSolveOutdated && day.solve && !isRunning(day.solve)) {
    addProblem(parent, {
      text: "The import or the orders have changed since this search. Solve again to use them.",
    });
  } else if (day.solve?.error) {
    addProblem(parent, { text: day.solve.error, blocks: true });
  }
}

function showFront(job) {
  const front = job?.front ?? [];
  const cards = byId("front-cards");
  const key = JSON.stringify([front, job?.status]);
  cards.hidden = !front.length;
  if (!front.length || cards.shownKey === key) return;
  cards.shownKey = key;
  byId("front-chart").parentNode.hidden = front.length === 1;
  byId("single-plan").hidden = front.length > 1 || isRunning(job);
  const hasPrices = Boolean(front[0].costText);
  const rows = front.map((plan) => {
    const isRecommended = plan.number === job.chosen;
    const addPickButton = (cell) => {
      const attributes = isRecommended ? { class: "primary" } : {};
      const button = addButton(cell, "Use this plan", () => pickPlan(plan.number), attributes);
      button.disabled = isRunning(job);
    };
    const { vehicles, served, costText, distanceText, longestDayText } = plan;
    return [String(vehicles), served, costText, distanceText, longestDayText, addPickButton];
  });
  const fewestUnserved = Math.min(...front.map((plan) => plan.unserved));
  fillTable(byId("front-table"), FRONT_HEADINGS, rows).forEach((row, index) => {
    row.cells[1].classList.toggle("alert", front[index].unserved > 0);
  });
  byId("front-title").textContent = `${hasPrices ? "Cost" : "Distance"} by number of vehicles`;
  byId("front-key").hidden = front.every((plan) => plan.unserved === fewestUnserved);
  drawFrontChart(front, hasPrices, fewestUnserved);
}

function drawFrontChart(front, hasPrices, fewestUnserved) {
  const chart = byId("front-chart");
  const valueOf = (plan) => (hasPrices ? plan.cost : plan.distance);
  const scale = (values, from, to) => {
    const { middle, span } = extent(values);
    return (value) => (from + to) / 2 + ((to - from) * (value - middle)) / (span || 1);
  };
  const xOf = scale(
    front.map((plan) => plan.vehicles),
    CHART.left,
    CHART.right,
  );
  const yOf = scale(front.map(valueOf), CHART.bottom, CHART.top);
  const points = front.map((plan) => [xOf(plan.vehicles), yOf(valueOf(plan))]);
  const labelEvery = Math.ceil(front.length / MAX_LABELLED_POINTS);
  chart.replaceChildren();
  add(chart, "path", { d: `M10 ${CHART.axis}H510`, class: "axis" });
  add(chart, "text", { x: (CHART.left + CHART.right) / 2, y: CHART.axis + 40 }, "Vehicles");
  add(chart, "polyline", { points: points.join(" ") });
  front.forEach((plan, index) => {
    const [x, y] = points[index];
    const className = plan.unserved > fewestUnserved ? "hollow" : "";
    add(chart, "circle", { cx: x, cy: y, r: 6, class: className });
    if (index % labelEvery) return;
    const value = hasPrices ? plan.costText : plan.distanceText;
    add(chart, "text", { x, y: y - CHART.labelGap, class: "value" }, value);
    add(chart, "text", { x, y: CHART.axis + 18 }, plan.vehicles);
  });
}

// Returns a sentence for each thing that a plan of the front lacks, and the present plan has.
function lossesOfPicking({ version, isSolveOutdated }) {
  if (!version) return [];
  const { now, gone } = version.updates;
  const hasGoneVehicles = gone.length || state.view?.lanes.some((lane) => lane.isGone);
  return [
    now && "It starts the day afresh, without the time and the stops that are done.",
    hasGoneVehicles && "It may use the vehicles that are out of service.",
    isSolveOutdated && "It was made before your latest changes to the orders or the import.",
  ].filter(Boolean);
}

async function pickPlan(number) {
  if (state.day.version) await attempt(() => inTurn(loadView), null);
  const losses = lossesOfPicking(state.day);
  const question = `Replace the plan on the board with this one?\n\n${losses.join("\n")}`;
  if (losses.length && !confirm(question)) return;
  if (await act({ type: "pick", number }, byId("front-table").parentNode)) goTo("plan");
}

// Returns the seconds in a field, or null for the server's default. An error appears in `cause`.
function secondsIn(input, cause) {
  if (!input.value) return null;
  if (Number(input.value) > 0) return Number(input.value);
  showError(cause, "Search for at least one second.");
  return undefined;
}

byId("solve").onclick = () => {
  const cause = byId("solve-controls");
  const seconds = secondsIn(byId("solve-seconds"), cause);
  if (seconds !== undefined) act({ type: "solve", seconds }, cause);
};
byId("stop-solve").onclick = () => stopJob(state.day.solve, byId("solve-controls"));
