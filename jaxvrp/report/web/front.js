// The Pareto front, as a chart and as a table. Lengths are in the units of the chart's viewBox.
const PLOT_AREA = { middleX: 285, middleY: 185, width: 320, height: 290 };
const AXES = { left: 95, right: 475, top: 10, bottom: 356 };
const X_TITLE_POSITION = { x: 285, y: 395 };
const Y_TITLE_TRANSFORM = "translate(12 185) rotate(-90)";
const X_LABELS_Y = 374;
const Y_LABELS_X = 89;
const Y_LABEL_HEIGHT = 16;
const AXIS_CHARACTER_WIDTH = 7;
const AXIS_LABEL_MARGIN = 4;
const LIST_COLUMNS = ["Mix"];

// Returns a function that fills a cell with a text whose lines break at its commas, if possible.
const listCell = (text) => (cell) => {
  for (const item of text.split(/(?<=,) /)) {
    addWords(cell, "span", { class: "item" }, item);
    cell.append(" ");
  }
};

// Draws the chart and the table. `choosePlan` gets the index of a plan that is clicked.
function drawFront(choosePlan) {
  const [heading, ...rows] = data.tradeOff;
  if (rows.length === 1) byId("chart").hidden = true;
  drawChart(heading[0], rows.map((cells) => cells[0]), choosePlan);
  const isList = heading.map((title) => LIST_COLUMNS.includes(title));
  const shownRows = rows.map((cells) => {
    return cells.map((text, column) => (isList[column] && text ? listCell(text) : text));
  });
  fillTable(byId("trade-off"), heading, shownRows).forEach((row, index) => {
    row.className = "choice";
    row.onclick = () => choosePlan(index);
  });
}

// Highlights a plan's point and its row.
function markPlan(index) {
  markChosen(".point", index);
  markChosen("#trade-off .choice", index);
}

// Returns the [x, y] of each plan in the chart.
function chartPoints() {
  const { across: xValues, up: yValues } = data.chart;
  const xRange = extent(xValues);
  const yRange = extent(yValues);
  return xValues.map((xValue, index) => [
    PLOT_AREA.middleX + (PLOT_AREA.width * (xValue - xRange.middle)) / (xRange.span || 1),
    PLOT_AREA.middleY - (PLOT_AREA.height * (yValues[index] - yRange.middle)) / (yRange.span || 1),
  ]);
}

// Gives each plan a label on the y axis and a line to it, unless that would overlap another label.
// The two ends of the front come first, so that they always have theirs.
function drawYLabels(svg, points, labels) {
  const labelledYs = [];
  for (const index of [points.length - 1, ...points.keys()]) {
    const [x, y] = points[index];
    if (labelledYs.some((labelledY) => Math.abs(labelledY - y) < Y_LABEL_HEIGHT)) continue;
    labelledYs.push(y);
    add(svg, "path", { d: `M${AXES.left} ${y}H${x}`, class: "guide" });
    const position = { x: Y_LABELS_X, y: y + BASELINE_OFFSET };
    add(svg, "text", { ...position, "text-anchor": "end" }, labels[index]);
  }
}

function drawChart(xTitle, xLabels, choosePlan) {
  const svg = byId("front");
  const { measure: yTitle, labels: yLabels } = data.chart;
  const points = chartPoints();
  const axesPath = `M${AXES.left} ${AXES.top}V${AXES.bottom}H${AXES.right}`;
  add(svg, "path", { d: axesPath, fill: "none", stroke: "#aab3bf" });
  drawYLabels(svg, points, yLabels);
  add(svg, "text", { ...X_TITLE_POSITION, "text-anchor": "middle" }, xTitle);
  add(svg, "text", { transform: Y_TITLE_TRANSFORM, "text-anchor": "middle" }, yTitle);
  add(svg, "polyline", { points: points.join(" "), fill: "none", class: "curve" });

  let previousLabelEnd = 0; // an x label that would overlap the previous one is left out
  points.forEach(([x, y], index) => {
    const xLabel = xLabels[index];
    const yLabel = yLabels[index];
    const halfLabelWidth = (AXIS_CHARACTER_WIDTH / 2) * xLabel.length + AXIS_LABEL_MARGIN;
    if (x - halfLabelWidth >= previousLabelEnd) {
      add(svg, "text", { x, y: X_LABELS_Y, "text-anchor": "middle" }, xLabel);
      previousLabelEnd = x + halfLabelWidth;
    }
    const circle = { cx: x, cy: y, r: 7, class: "point", tabindex: 0, role: "button" };
    const point = add(svg, "circle", circle);
    add(point, "title", {}, `${xTitle} ${xLabel}: ${yLabel}`);
    point.onclick = () => choosePlan(index);
    point.onkeydown = (event) => event.key === "Enter" && choosePlan(index);
  });
}
