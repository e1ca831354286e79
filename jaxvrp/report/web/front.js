// Draws the Pareto front as a chart and as a table. `choose` gets the index of a plan that is clicked.
function drawFront(choose) {
  const svg = byId("front"), chart = data.chart, [heading, ...rows] = data.tradeOff, last = rows.length - 1;
  const across = extent(chart.across), up = extent(chart.up);
  const points = chart.across.map((value, index) => [
    270 + (340 * (value - across.middle)) / (across.span || 1),
    115 - (180 * (chart.up[index] - up.middle)) / (up.span || 1),
  ]);
  if (!last) byId("chart").hidden = true;
  add(svg, "path", { d: "M75 10V222H475", fill: "none", stroke: "#aab3bf" });
  add(svg, "text", { x: 275, y: 256, "text-anchor": "middle" }, heading[0]);
  add(svg, "text", { transform: "translate(11 115) rotate(-90)", "text-anchor": "middle" }, chart.measure);
  add(svg, "polyline", { points: points.join(" "), fill: "none", stroke: "#1d66a5" });
  let free = 0; // the x from which the next label overlaps no earlier one
  points.forEach(([x, y], index) => {
    const label = rows[index][0], value = chart.labels[index], reach = 3.5 * label.length + 4;
    if (x - reach >= free) {
      add(svg, "text", { x, y: 238, "text-anchor": "middle" }, label);
      free = x + reach;
    }
    if (index === 0 || index === last) add(svg, "text", { x: 71, y: y + 4, "text-anchor": "end" }, value);
    const point = add(svg, "circle", { cx: x, cy: y, r: 7, class: "point", tabindex: 0, role: "button" });
    add(point, "title", {}, `${heading[0]} ${label}: ${value}`);
    point.onclick = () => choose(index);
    point.onkeydown = (event) => event.key === "Enter" && choose(index);
  });
  fillTable(byId("trade-off"), heading, rows).forEach((row, index) => {
    row.className = "choice";
    row.onclick = () => choose(index);
  });
}
