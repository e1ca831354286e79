// The map of the routes, with panning, zooming and optional street tiles.
// Positions are in Web Mercator from 0 to 1, or on the user's own plane. In both, y grows downwards.
const TILE = 256, DEEPEST_TILE = 19, MOST_NAMED = 40;
// A stop's colour by its chance of being late: the least chance, the colour, and the key's text.
const RISKS = [[0.25, "#b3151b", "25% or more"], [0.1, "#f07c1e", "10 to 25%"], [0.02, "#f7cf45", "2 to 10%"], [0, "#fff", "under 2%"]];

class RouteMap {
  constructor(choose) {
    this.svg = byId("map");
    this.choose = choose;
    // Paths are drawn relative to the middle of all stops, because SVG's coordinates have low precision.
    this.home = this.boxOf(data.places);
    this.unit = 1000 / Math.max(this.home.across, this.home.down);
    this.tiles = new Map();
    this.listen();
    byId("tiles-switch").hidden = !data.degrees;
  }

  // Returns the middle and the size of the bounding box, which is never quite flat.
  boxOf(points) {
    const [x, y] = [0, 1].map((axis) => extent(points.map((point) => point[axis])));
    const least = data.degrees ? 1e-5 : Math.max(x.span, y.span) || 1;
    const [across, down] = [x, y].map(({ span }) => Math.max(span, data.degrees ? least : least / 100));
    return { x: x.middle, y: y.middle, across, down };
  }

  // Returns the points of a route's road, or of its stops if no road is known.
  lineOf(route) {
    return route.road === null ? route.path.map((row) => data.places[row]) : data.roads[route.road];
  }

  // Returns the SVG path through the points.
  trace(points) {
    const drawn = points.map(([x, y]) => [x - this.home.x, y - this.home.y].map((v) => (v * this.unit).toFixed(3)));
    return `M${drawn.join("L")}`;
  }

  // A dot is a line of no length, so that it keeps its size at any zoom.
  dot(parent, row, width, style = {}, note = "") {
    const dot = add(parent, "path", { d: `${this.trace([data.places[row]])}h0.001`, "stroke-width": width, ...style });
    add(dot, "title", {}, data.cards[row].name + note);
  }

  // Draws a plan's routes, its unserved stops and the depots.
  show(plan) {
    const drawing = byId("drawing"), size = Math.max(3, Math.min(9, 110 / Math.sqrt(data.places.length)));
    this.plan = plan;
    drawing.replaceChildren();
    plan.routes.forEach((route, index) => {
      const group = add(drawing, "g", { stroke: data.colours[index] });
      const stops = route.path.filter((row) => row >= data.depots);
      const between = route.road === null ? stops.map((row) => data.places[row]) : this.lineOf(route);
      add(group, "path", { d: this.trace(this.lineOf(route)), "stroke-width": size / 5, opacity: 0.4 });
      add(group, "path", { d: this.trace(between), "stroke-width": size / 4 });
      for (const row of stops) this.dot(group, row, plan.risks ? size + 3 : size);
      for (const row of plan.risks ? stops : []) {
        const risk = plan.risks[row], [, stroke] = RISKS.find(([least]) => risk >= least);
        this.dot(group, row, size, { stroke, class: "risk" }, `, late on ${Math.round(100 * risk)}% of days`);
      }
      group.onclick = () => this.dragged || this.choose(index);
    });
    for (const [row] of plan.unserved) {
      if (data.offMap.includes(row)) continue;
      this.dot(drawing, row, size + 3, { stroke: "#c22" });
      this.dot(drawing, row, size - 1, { stroke: "#fff" }, ", unserved");
    }
    const key = byId("risk-key");
    key.hidden = !plan.risks;
    key.textContent = "Chance of being late: ";
    for (const [, colour, words] of RISKS.slice(0, -1)) add(key, "span", { style: `border-color: ${colour}` }, words);
    for (let row = 0; row < data.depots; row++) {
      this.dot(drawing, row, 13, { stroke: "#000", style: "stroke-linecap: square" });
    }
  }

  // Zooms to one route and dims the others. A negative index shows all.
  focus(index) {
    this.index = index;
    this.svg.querySelectorAll("#drawing g").forEach((group, at) => group.classList.toggle("dimmed", index >= 0 && at !== index));
    this.fit();
  }

  // Fits the view to the chosen route, or to all stops. A view is a middle and a width, in the positions' units.
  fit() {
    const route = this.plan.routes[this.index], box = route ? this.boxOf(this.lineOf(route)) : this.home;
    this.view = { x: box.x, y: box.y, width: 1.15 * Math.max(box.across, 1.25 * box.down) };
    this.redraw();
  }

  // Zooms about a point, which is given in pixels from the middle of the map.
  zoom(factor, [right, below] = [0, 0]) {
    const whole = Math.max(this.home.across, this.home.down), before = this.view.width;
    const width = Math.min(Math.max(before / factor, whole / 2000), whole * 20);
    const shift = (before - width) / this.width;
    this.view = { x: this.view.x + right * shift, y: this.view.y + below * shift, width };
    this.redraw();
  }

  onScreen([x, y]) {
    return [this.width / 2 + (x - this.view.x) * this.scale, this.height / 2 + (y - this.view.y) * this.scale];
  }

  redraw() {
    this.width = this.svg.getBoundingClientRect().width || 640;
    this.height = 0.8 * this.width;
    this.scale = this.width / this.view.width;
    this.svg.setAttribute("viewBox", `0 0 ${this.width} ${this.height}`);
    const origin = this.onScreen([this.home.x, this.home.y]);
    byId("drawing").setAttribute("transform", `translate(${origin}) scale(${this.scale / this.unit})`);
    byId("marks").replaceChildren();
    if (this.index >= 0) this.mark(this.plan.routes[this.index], data.colours[this.index]);
    else this.nameUnserved();
    this.layTiles();
  }

  // Labels as many unserved stops as have room. Zooming in shows more.
  nameUnserved() {
    const taken = [];
    for (const [row] of this.plan.unserved) {
      if (data.offMap.includes(row)) continue;
      const [left, y] = this.onScreen(data.places[row]), name = data.cards[row].name.slice(0, 30), width = 6.5 * name.length;
      const x = left + 8 + width > this.width ? left - 8 - width : left + 8;
      const isFree = taken.every((other) => Math.abs(other.y - y) > 12 || other.x > x + width || x > other.x + other.width);
      if (!isFree || left < 0 || left > this.width || y < 0 || y > this.height) continue;
      add(byId("marks"), "text", { x, y: y + 4, class: "missed" }, name);
      if (taken.push({ x, y, width }) === MOST_NAMED) return;
    }
  }

  // Draws arrows along a route, and numbers its stops. Stops at one position stand side by side.
  mark(route, fill) {
    const marks = byId("marks"), line = this.lineOf(route).map((point) => this.onScreen(point));
    let since = 0;
    line.slice(1).forEach(([x, y], at) => {
      const [fromX, fromY] = line[at], length = Math.hypot(x - fromX, y - fromY);
      since += length;
      if (since < 45 || length < (route.road === null ? 30 : 0.5)) return;
      const angle = (Math.atan2(y - fromY, x - fromX) * 180) / Math.PI;
      const transform = `translate(${(x + fromX) / 2} ${(y + fromY) / 2}) rotate(${angle})`;
      add(marks, "path", { d: "M7 0L-5 5V-5Z", class: "arrow", fill, stroke: "#fff", transform });
      since = 0;
    });
    const seen = new Map();
    route.path.filter((row) => row >= data.depots).forEach((row, at) => {
      const spot = String(data.places[row]), [x, y] = this.onScreen(data.places[row]);
      const cx = x + 17 * (seen.get(spot) ?? 0);
      seen.set(spot, (seen.get(spot) ?? 0) + 1);
      add(marks, "circle", { cx, cy: y, r: at < 99 ? 9.5 : 12, fill, stroke: "#fff" });
      add(marks, "text", { x: cx, y: y + 4 }, at + 1);
    });
  }

  // Shows the street tiles that cover the view, if the user has turned them on, and drops all others.
  layTiles() {
    const wanted = new Map(), on = byId("tiles").checked;
    const level = Math.max(0, Math.min(DEEPEST_TILE, Math.round(Math.log2(this.scale / TILE)))), count = 2 ** level;
    const range = (middle, pixels) => [-1, 1].map((side) => Math.floor((middle + (side * pixels) / 2 / this.scale) * count));
    const [west, east] = range(this.view.x, this.width), [north, south] = range(this.view.y, this.height);
    for (let x = west; on && x <= east; x++) {
      for (let y = Math.max(north, 0); y <= Math.min(south, count - 1); y++) {
        const name = [level, x, y].join(), parts = { z: level, x: ((x % count) + count) % count, y };
        const href = data.tiles.replace(/\{([zxy])\}/g, (_, part) => parts[part]);
        const tile = this.tiles.get(name) ?? add(byId("streets"), "image", { href, opacity: 0.7 });
        const [left, top] = this.onScreen([x / count, y / count]), size = this.scale / count;
        Object.entries({ x: left, y: top, width: size, height: size }).forEach((attribute) => tile.setAttribute(...attribute));
        wanted.set(name, tile);
      }
    }
    for (const [name, tile] of this.tiles) if (!wanted.has(name)) tile.remove();
    this.tiles = wanted;
    byId("credit").hidden = !on;
  }

  // Handles dragging, pinching, the wheel and the buttons.
  listen() {
    const fingers = new Map(), apart = ([a, b]) => Math.hypot(a.x - b.x, a.y - b.y) || 1;
    this.svg.onpointerdown = (event) => {
      fingers.set(event.pointerId, event);
      this.dragged = false;
      this.pressed = event;
    };
    window.onpointerup = window.onpointercancel = (event) => fingers.delete(event.pointerId);
    window.onpointermove = (event) => {
      const last = fingers.get(event.pointerId), before = [...fingers.values()];
      if (!last) return;
      fingers.set(event.pointerId, event);
      this.dragged ||= apart([event, this.pressed]) > 4;
      this.view.x -= (event.x - last.x) / this.scale / fingers.size;
      this.view.y -= (event.y - last.y) / this.scale / fingers.size;
      this.zoom(fingers.size === 2 ? apart([...fingers.values()]) / apart(before) : 1);
    };
    this.svg.onwheel = (event) => {
      const { left, top } = this.svg.getBoundingClientRect();
      event.preventDefault();
      this.zoom(1.25 ** -Math.sign(event.deltaY), [event.x - left - this.width / 2, event.y - top - this.height / 2]);
    };
    byId("in").onclick = () => this.zoom(1.6);
    byId("out").onclick = () => this.zoom(1 / 1.6);
    byId("fit").onclick = () => this.fit();
    byId("tiles").onchange = window.onresize = () => this.redraw();
  }
}
