// The Pareto front, as a chart and as a table. Lengths are in the units of the chart's viewBox.
const PLOT_AREA = { middleX: 270, middleY: 115, width: 340, height: 180 };
const AXES_PATH = "M75 10V222H475";
const X_TITLE_POSITION = { x: 275, y: 256 };
const Y_TITLE_TRANSFORM = "translate(11 115) rotate(-90)";
const X_LABELS_Y = 238;
const Y_LABELS_X = 71;
const AXIS_CHARACTER_WIDTH = 7;
const AXIS_LABEL_MARGIN = 4;

// Draws the chart and the table. `choosePlan` gets the index of a plan that is clicked.
function drawFront(choosePlan) {
  const [heading, ...rows] = data.tradeOff;
  if (rows.length === 1) byId("chart").hidden = true;
  drawChart(heading[0], rows.map((cells) => cells[0]), choosePlan);
  fillTable(byId("trade-off"), heading, rows).forEach((row, index) => {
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

function drawChart(xTitle, xLabels, choosePlan) {
  const svg = byId("front");
  const { measure: yTitle, labels: yLabels } = data.chart;
  const points = chartPoints();
  add(svg, "path", { d: AXES_PATH, fill: "none", stroke: "#aab3bf" });
  add(svg, "text", { ...X_TITLE_POSITION, "text-anchor": "middle" }, xTitle);
  add(svg, "text", { transform: Y_TITLE_TRANSFORM, "text-anchor": "middle" }, yTitle);
  add(svg, "polyline", { points: points.join(" "), fill: "none", stroke: "#1d66a5" });

  let previousLabelEnd = 0; // an x label that would overlap the previous one is left out
  points.forEach(([x, y], index) => {
    const xLabel = xLabels[index];
    const yLabel = yLabels[index];
    const halfLabelWidth = (AXIS_CHARACTER_WIDTH / 2) * xLabel.length + AXIS_LABEL_MARGIN;
    if (x - halfLabelWidth >= previousLabelEnd) {
      add(svg, "text", { x, y: X_LABELS_Y, "text-anchor": "middle" }, xLabel);
      previousLabelEnd = x + halfLabelWidth;
    }
    if (index === 0 || index === points.length - 1) {
      add(svg, "text", { x: Y_LABELS_X, y: y + BASELINE_OFFSET, "text-anchor": "end" }, yLabel);
    }
    const circle = { cx: x, cy: y, r: 7, class: "point", tabindex: 0, role: "button" };
    const point = add(svg, "circle", circle);
    add(point, "title", {}, `${xTitle} ${xLabel}: ${yLabel}`);
    point.onclick = () => choosePlan(index);
    point.onkeydown = (event) => event.key === "Enter" && choosePlan(index);
  });
}
