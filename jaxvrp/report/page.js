"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
let shown = data.shown;

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function fillTable(table, [heading, ...rows]) {
  table.replaceChildren();
  const top = add(add(table, "thead"), "tr"), body = add(table, "tbody");
  heading.forEach((text) => add(top, "th", {}, text));
  return rows.map((cells) => {
    const row = add(body, "tr");
    cells.forEach((text) => add(row, "td", {}, text));
    return row;
  });
}

function extent(values) {
  const low = Math.min(...values), high = Math.max(...values);
  return { middle: (low + high) / 2, span: high - low || 1 };
}

function drawFront() {
  const svg = byId("front"), [heading, ...rows] = data.tradeOff, last = rows.length - 1;
  const measure = data.measure ? heading.indexOf(data.measure) : 1;
  const across = extent(data.plans.map((plan) => plan.vehicles));
  const up = extent(data.plans.map((plan) => plan.cost));
  const points = data.plans.map((plan) => [
    275 + (360 * (plan.vehicles - across.middle)) / across.span,
    115 - (180 * (plan.cost - up.middle)) / up.span,
  ]);
  add(svg, "path", { d: "M75 10V222H475", fill: "none", stroke: "#aab3bf" });
  add(svg, "text", { x: 275, y: 256, "text-anchor": "middle" }, heading[0]);
  add(svg, "text", { transform: "translate(11 115) rotate(-90)", "text-anchor": "middle" }, heading[measure]);
  add(svg, "polyline", { points: points.join(" "), fill: "none", stroke: "#1d66a5" });
  points.forEach(([x, y], index) => {
    if (index % Math.ceil(rows.length / 12) === 0) add(svg, "text", { x, y: 238, "text-anchor": "middle" }, rows[index][0]);
    if (index === 0 || index === last) add(svg, "text", { x: 71, y: y + 4, "text-anchor": "end" }, rows[index][measure]);
    const point = add(svg, "circle", { cx: x, cy: y, r: 7, class: "point", tabindex: 0, role: "button" });
    add(point, "title", {}, `${rows[index][0]} vehicles, ${rows[index][measure]}`);
    point.onclick = () => showPlan(index);
    point.onkeydown = (event) => event.key === "Enter" && showPlan(index);
  });
  fillTable(byId("trade-off"), data.tradeOff).forEach((row, index) => (row.onclick = () => showPlan(index)));
}

function drawMap(plan) {
  const svg = byId("map");
  svg.replaceChildren();
  if (!data.places) {
    svg.setAttribute("viewBox", "0 0 640 60");
    add(svg, "text", { x: 320, y: 34, "text-anchor": "middle" }, "There are no coordinates to draw.");
    return;
  }
  const across = extent(data.places.map((place) => place[0])), down = extent(data.places.map((place) => place[1]));
  const zoom = Math.min(610 / across.span, 490 / down.span);
  const at = (stop) => [
    320 + zoom * (data.places[stop][0] - across.middle),
    260 + zoom * (data.places[stop][1] - down.middle),
  ];
  const radius = Math.max(1.2, Math.min(5, 45 / Math.sqrt(data.places.length)));
  plan.routes.forEach((route, index) => {
    const colour = data.colours[index], group = add(svg, "g", { stroke: colour, fill: "none" });
    for (const leg of [plan.paths[index].slice(0, 2), plan.paths[index].slice(-2)]) {
      add(group, "polyline", { points: leg.map(at).join(" "), opacity: 0.35, "stroke-dasharray": "4 3" });
    }
    add(group, "polyline", { points: route.map(at).join(" "), "stroke-width": radius / 2.2 });
    for (const stop of route) {
      const [cx, cy] = at(stop);
      add(add(group, "circle", { cx, cy, r: radius, fill: colour }), "title", {}, data.ids[stop]);
    }
    group.onclick = () => showRoute(Number(byId("route").value) === index + 1 ? 0 : index + 1);
  });
  for (const stop of plan.left) {
    const [cx, cy] = at(stop);
    add(add(svg, "circle", { cx, cy, r: radius, fill: "white", stroke: "#777" }), "title", {}, `${data.ids[stop]}, unserved`);
  }
  for (let depot = 0; depot < data.depots; depot++) {
    const [x, y] = at(depot);
    add(add(svg, "rect", { x: x - 6, y: y - 6, width: 12, height: 12 }), "title", {}, data.ids[depot]);
  }
}

// Route 0 stands for all of them.
function showRoute(route) {
  const [heading, ...visits] = data.plans[shown].timetable;
  const rows = visits.filter((cells) => !route || Number(cells[0]) === route);
  byId("route").value = route;
  fillTable(byId("timetable"), [heading, ...rows]).forEach((row, index) => {
    row.classList.toggle("first", rows[index][1] === "0");
    row.firstChild.style.borderLeft = `6px solid ${data.colours[rows[index][0] - 1]}`;
  });
  document.querySelectorAll("#map g").forEach((group, index) => group.classList.toggle("dimmed", route > 0 && index + 1 !== route));
}

function showPlan(index) {
  const plan = data.plans[(shown = index)], [heading, row] = [data.tradeOff[0], data.tradeOff[index + 1]];
  for (const selector of [".point", "#trade-off tbody tr"]) {
    document.querySelectorAll(selector).forEach((each, at) => each.classList.toggle("chosen", at === index));
  }
  byId("plan").textContent = `${row[0]} ${plan.vehicles === 1 ? "vehicle" : "vehicles"}, ${heading[1].toLowerCase()} ${row[1]}`;
  byId("route").replaceChildren();
  add(byId("route"), "option", { value: 0 }, "all routes");
  plan.routes.forEach((route, at) => add(byId("route"), "option", { value: at + 1 }, `route ${at + 1} (${route.length} stops)`));
  fillTable(byId("duties"), plan.duties);
  fillTable(byId("unserved"), plan.unserved);
  byId("left-out").hidden = !plan.left.length;
  drawMap(plan);
  showRoute(0);
}

byId("about").textContent = data.about;
byId("route").onchange = (event) => showRoute(Number(event.target.value));
drawFront();
showPlan(shown);
