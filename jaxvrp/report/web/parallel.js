// A front of chosen objectives, as parallel coordinates and as a table. It replaces front.js.
// Each axis has the best value at the bottom, and an upper bound that can be dragged or typed.
// Horizontal positions are percentages of the chart's width. Vertical ones are in pixels.
const CHART_HEIGHT = 270;
const AXIS_TOP = 30;
const AXIS_BOTTOM = 245;
const HANDLE = { width: 26, height: 9 };
const GRIP_WIDTH = 30; // within this width around an axis, the pointer moves the bound
const LABEL_PADDING = 2;
const MAX_CLICK_DISTANCE = 12;
const TIMELINE_UNITS = 10000; // as in page_objectives.py
const PACKED_ACTIVITIES = ["driving", "waiting", "service"];
const NUMBER = String.raw`(\d+\.?\d*|\.\d+)`;
const HOURS_AND_MINUTES = new RegExp(`^${NUMBER}[h:](?:${NUMBER}(?:min|m)?)?$`);
const MINUTES = new RegExp(`^${NUMBER}(?:min|m)$`);

const [tableHeading, ...tableRows] = data.tradeOff;
const planIndices = [...tableRows.keys()];
const axes = data.parallel.axes.map((axis, index, { length }) => ({
  ...axis,
  texts: tableRows.map((cells) => cells[index + 1]), // the plan's number comes first
  ascending: [...planIndices].sort((a, b) => axis.values[a] - axis.values[b]),
  range: extent(axis.values),
  x: (100 * (index + 0.5)) / length,
  bound: Infinity,
}));
let shownIndex = data.shown;
let rowElements = [];
let lineElements = [];

const isWithinBounds = (plan) => axes.every((axis) => axis.values[plan] <= axis.bound);
const pointsOf = (plan) => axes.map((axis) => [axis.x, yOf(axis, axis.values[plan])]).join(" ");

function yOf(axis, value) {
  const { middle, span } = axis.range;
  const share = 0.5 + (value - middle) / (span || 1);
  return AXIS_BOTTOM - (AXIS_BOTTOM - AXIS_TOP) * Math.min(Math.max(share, 0), 1);
}

// Draws the chart and the table. `choosePlan` gets the index of a plan that is clicked.
function drawFront(choosePlan) {
  document.querySelector("main").classList.add("objectives");
  byId("chart").hidden = tableRows.length === 1;
  byId("front").remove();
  document.querySelector("#chart .hint").textContent =
    "Each line is a plan, and lower is better. Drag along an axis or type a value to set an " +
    "upper bound. Click a line or a row to see that plan, and a heading to sort the table.";
  const inputs = add(byId("chart"), "div", { id: "bounds" });
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  Object.assign(svg, { id: "parallel", role: "img", ariaLabel: "The Pareto front" });
  svg.setAttribute("height", CHART_HEIGHT);
  byId("chart").append(svg);

  // When the bounds exclude the plan that is shown, the shortest plan within them takes its place.
  const settle = () => {
    const best = axes[data.parallel.defaultAxis].ascending.find(isWithinBounds);
    if (!isWithinBounds(shownIndex) && best !== undefined) choosePlan(best);
  };
  drawLines(svg, choosePlan);
  for (const axis of axes) {
    addBoundInput(inputs, axis, settle);
    drawAxis(svg, axis, settle);
  }
  addControls(choosePlan);
  add(byId("plans"), "p", { id: "explanation", class: "faint" }, data.parallel.explanation);
  byId("remarks").before(byId("explanation"));
  drawTable(choosePlan);
  applyBounds();
}

function drawLines(svg, choosePlan) {
  const stretched = { viewBox: `0 0 100 ${CHART_HEIGHT}`, preserveAspectRatio: "none" };
  const layer = add(svg, "svg", stretched);
  lineElements = planIndices.map((plan) => {
    return add(layer, "polyline", { class: "line", points: pointsOf(plan) });
  });
  const hovered = add(layer, "polyline", { id: "hovered-line" });
  add(layer, "polyline", { id: "chosen-line" });
  const hover = (plan) => {
    hovered.setAttribute("points", plan === undefined ? "" : pointsOf(plan));
    svg.style.cursor = plan === undefined ? "" : "pointer";
  };
  svg.onpointermove = (event) => hover(planNear(event));
  svg.onpointerleave = () => hover(undefined);
  svg.onclick = (event) => {
    const plan = planNear(event);
    if (plan !== undefined) choosePlan(plan);
  };
}

// Returns the plan within the bounds whose line is nearest to the pointer, if any is near.
function planNear(event) {
  if (event.target.classList.contains("grip")) return undefined;
  const box = byId("parallel").getBoundingClientRect();
  const position = (axes.length * (event.clientX - box.left)) / box.width - 0.5; // in axes
  const [left, right] = [axes[Math.floor(position)], axes[Math.floor(position) + 1]];
  if (!left || !right) return undefined;
  const share = position % 1;
  let nearest;
  let leastDistance = MAX_CLICK_DISTANCE;
  for (const plan of planIndices.filter(isWithinBounds)) {
    const y = (1 - share) * yOf(left, left.values[plan]) + share * yOf(right, right.values[plan]);
    const distance = Math.abs(event.clientY - box.top - y);
    if (distance < leastDistance) [nearest, leastDistance] = [plan, distance];
  }
  return nearest;
}

function drawAxis(svg, axis, settle) {
  const group = add(svg, "svg", { x: `${axis.x}%`, class: "axis" });
  add(group, "line", { y1: AXIS_TOP, y2: AXIS_BOTTOM });
  add(group, "text", { y: AXIS_TOP - 12 }, axis.texts[axis.ascending.at(-1)]);
  add(group, "text", { y: AXIS_BOTTOM + 18 }, axis.texts[axis.ascending[0]]);
  axis.excluded = add(group, "line", { class: "excluded", y1: AXIS_TOP });
  axis.handle = add(group, "rect", { class: "handle", x: -HANDLE.width / 2, rx: 3, ...HANDLE });
  axis.labelBackground = add(group, "rect", { class: "label-background", rx: 3 });
  axis.valueLabel = add(group, "text", { class: "value", x: HANDLE.width / 2 + 3 });
  const area = { x: -GRIP_WIDTH / 2, width: GRIP_WIDTH, height: CHART_HEIGHT };
  const grip = add(group, "rect", { class: "grip", ...area });

  // A dragged bound snaps to a plan's value, so that it can be worded like the table.
  const drag = (event) => {
    const y = event.clientY - svg.getBoundingClientRect().top;
    const highestBelow = axis.ascending.findLast((plan) => yOf(axis, axis.values[plan]) >= y);
    const plan = highestBelow ?? axis.ascending[0];
    axis.input.value = y <= AXIS_TOP ? "" : axis.texts[plan];
    readBound(axis);
  };
  grip.onpointerdown = (event) => {
    grip.setPointerCapture(event.pointerId);
    drag(event);
  };
  grip.onpointermove = (event) => {
    if (grip.hasPointerCapture(event.pointerId)) drag(event);
  };
  grip.onpointerup = settle;
}

function addBoundInput(parent, axis, settle) {
  const label = add(parent, "label");
  addWords(label, "span", {}, axis.heading);
  axis.input = add(label, "input", { placeholder: "at most", autocomplete: "off" });
  axis.input.onchange = () => {
    readBound(axis);
    settle();
  };
}

// Returns the bound that a text states: Infinity if it is empty, and NaN if it cannot be read.
// A duration is returned in minutes, and needs a unit unless it is 0. If the axis counts from an
// `opening`, a text with a colon is a time of day.
function parseBound(text, { isDuration, opening }) {
  const compact = text.replace(/\s/g, "").toLowerCase();
  if (!compact) return Infinity;
  if (!isDuration || Number(compact) === 0) return Number(compact);
  const [, hours, minutes = 0] = compact.match(HOURS_AND_MINUTES) ?? [];
  const origin = compact.includes(":") ? (opening ?? 0) : 0;
  if (hours !== undefined) return 60 * Number(hours) + Number(minutes) - origin;
  return Number(compact.match(MINUTES)?.[1]);
}

function readBound(axis) {
  const bound = parseBound(axis.input.value, axis);
  axis.isUnreadable = Number.isNaN(bound);
  axis.bound = axis.isUnreadable ? Infinity : bound;
  axis.input.setAttribute("aria-invalid", axis.isUnreadable);
  applyBounds();
}

// Shows the bounds on the axes, and fades or hides the plans outside them.
function applyBounds() {
  for (const axis of axes) {
    const y = yOf(axis, axis.bound);
    axis.handle.setAttribute("y", y - HANDLE.height);
    axis.excluded.setAttribute("y2", y);
  }
  const isWithin = planIndices.map(isWithinBounds);
  isWithin.forEach((within, plan) => {
    lineElements[plan].classList.toggle("outside", !within);
    rowElements[plan].hidden = !within;
  });
  const count = isWithin.filter(Boolean).length;
  const unreadable = axes.find((axis) => axis.isUnreadable);
  let message = `Within the bounds: ${count} of ${planIndices.length} plans.`;
  if (unreadable) {
    const example = unreadable.isDuration ? "a time such as 7h30 or 45min" : "a plain number";
    message += ` The bound on ${unreadable.heading} is ignored; type ${example}.`;
  }
  byId("within").textContent = message;
  byId("within").classList.toggle("alert", count === 0 || Boolean(unreadable));
}

function addControls(choosePlan) {
  const controls = add(byId("chart"), "p", { class: "controls" });
  const clearBounds = () => {
    for (const axis of axes) {
      axis.input.value = "";
      readBound(axis);
    }
  };
  add(controls, "button", { id: "clear" }, "Clear the bounds").onclick = clearBounds;
  add(controls, "button", { id: "compromise" }, "Show the most even compromise").onclick = () => {
    if (!isWithinBounds(data.parallel.compromise)) clearBounds();
    choosePlan(data.parallel.compromise);
  };
  add(controls, "span", { id: "within", role: "status" });
  if (data.detail) add(byId("chart"), "p", { id: "detail", class: "faint" }, data.detail);
}

function drawTable(choosePlan) {
  const table = byId("trade-off");
  const scroller = document.createElement("div");
  scroller.id = "scroller";
  table.before(scroller);
  scroller.append(table);
  table.className = "";
  rowElements = fillTable(table, tableHeading, tableRows);
  rowElements.forEach((row, plan) => {
    row.className = "choice";
    row.tabIndex = 0;
    row.onclick = () => choosePlan(plan);
    row.onkeydown = (event) => event.key === "Enter" && choosePlan(plan);
  });
  const orders = [planIndices, ...axes.map((axis) => axis.ascending)];
  orders.forEach((order, column) => {
    const heading = table.tHead.rows[0].cells[column];
    heading.className = "sorts";
    heading.onclick = () => {
      for (const plan of order) table.tBodies[0].append(rowElements[plan]);
      scroller.scrollTop = 0;
    };
  });
}

// Highlights a plan's line and its row, and scrolls the table to that row.
function markPlan(plan) {
  shownIndex = plan;
  byId("chosen-line").setAttribute("points", pointsOf(plan));
  for (const axis of axes) {
    axis.valueLabel.textContent = axis.texts[plan];
    axis.valueLabel.setAttribute("y", yOf(axis, axis.values[plan]) + BASELINE_OFFSET);
    const { x, y, width, height } = axis.valueLabel.getBBox();
    const background = { x: x - LABEL_PADDING, y, width: width + 2 * LABEL_PADDING, height };
    for (const [name, value] of Object.entries(background)) {
      axis.labelBackground.setAttribute(name, value);
    }
  }
  rowElements.forEach((row, index) => row.classList.toggle("chosen", index === plan));
  const scroller = byId("scroller");
  const rowBox = rowElements[plan].getBoundingClientRect();
  const box = scroller.getBoundingClientRect();
  const headingHeight = byId("trade-off").tHead.offsetHeight;
  if (rowBox.top < box.top + headingHeight || rowBox.bottom > box.bottom) {
    scroller.scrollTop += rowBox.top - box.top - box.height / 2;
  }
}

// Returns the bars of an outline's timeline, as [activity, begin, end] in percent of its width.
function unpackTimeline(lengths) {
  const spells = [];
  let end = 0;
  lengths.forEach((length, index) => {
    const begin = end;
    end += (100 * length) / TIMELINE_UNITS;
    if (length) spells.push([PACKED_ACTIVITIES[index % PACKED_ACTIVITIES.length], begin, end]);
  });
  return spells;
}
