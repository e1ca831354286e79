// The map of the routes, with panning, zooming and optional street tiles.
// A position is in Web Mercator from 0 to 1, or on the user's own plane. In both, y grows
// downwards. `data.places` has the position of each row, and the depots have the first rows.
// `data.degrees` is null on a plane. Other lengths are in pixels.
const DRAWING_SIZE = 1000; // the extent of all stops in the coordinates of the SVG paths
const HEIGHT_PER_WIDTH = 0.8; // as in map_and_timeline.css
const WIDTH_PER_HEIGHT = 1.25;
const HIDDEN_MAP_WIDTH = 640; // assumed while the map has no width
const MIN_MERCATOR_SPAN = 1e-5; // 400 m at the equator
const MAX_PLANE_ELONGATION = 100;

// Zoom factors.
const FIT_MARGIN = 1.15;
const MAX_ZOOM_IN = 2000;
const MAX_ZOOM_OUT = 20;
const WHEEL_ZOOM = 1.25;
const BUTTON_ZOOM = 1.6;

const MIN_DRAG_DISTANCE = 4; // a shorter movement is a click
const DEPOT_SIZE = 13;
const MARK_RADIUS = 14;
const MIN_ARROW_SPACING = 45;
const MIN_LEG_FOR_ARROW = 30;
const MIN_ROAD_SEGMENT_FOR_ARROW = 0.5;
const STOP_NUMBER_SPACING = 17; // between the numbers of stops at one position
const UNSERVED_LABEL = { maxCount: 40, maxLength: 30, characterWidth: 6.5, height: 12, gap: 8 };
const TILE_SIZE = 256;
const MAX_TILE_LEVEL = 19;

// A stop's colour by its chance of being late. The key leaves out the last class.
const RISK_CLASSES = [
  { minChance: 0.25, colour: "#b3151b", label: "25% or more" },
  { minChance: 0.1, colour: "#f07c1e", label: "10 to 25%" },
  { minChance: 0.02, colour: "#f7cf45", label: "2 to 10%" },
  { minChance: 0, colour: "#fff", label: "under 2%" },
];

const customerRows = (route) => route.path.filter((row) => row >= data.depots);

// Returns the middle and the size of the positions' bounding box. Its width and height are never 0.
function boundingBox(positions) {
  const xRange = extent(positions.map(([x]) => x));
  const yRange = extent(positions.map(([, y]) => y));
  const longerSpan = Math.max(xRange.span, yRange.span) || 1;
  const minSpan = data.degrees ? MIN_MERCATOR_SPAN : longerSpan / MAX_PLANE_ELONGATION;
  return {
    x: xRange.middle,
    y: yRange.middle,
    width: Math.max(xRange.span, minSpan),
    height: Math.max(yRange.span, minSpan),
  };
}

// Returns the positions along a route's road, or those of its stops if no road is known.
function polylineOf(route) {
  return route.road === null ? route.path.map((row) => data.places[row]) : data.roads[route.road];
}

class RouteMap {
  // `chooseRoute` gets the index of a route that is clicked. If there is a `chooseStop`, it gets
  // the row of a stop that is clicked.
  constructor(chooseRoute, chooseStop) {
    this.chooseStop = chooseStop;
    this.markedRow = null; // the stop that has a ring around it
    this.svg = byId("map");
    this.chooseRoute = chooseRoute;
    this.fullBox = boundingBox(data.places);
    this.drawingScale = DRAWING_SIZE / Math.max(this.fullBox.width, this.fullBox.height);
    this.tiles = new Map();
    this.addListeners();
    byId("tiles-switch").hidden = !data.degrees;
  }

  // Returns the SVG path through the positions. It is relative to the middle of all stops, because
  // SVG's coordinates have low precision.
  svgPath(positions) {
    const points = positions.map(([x, y]) => {
      const offsets = [x - this.fullBox.x, y - this.fullBox.y];
      return offsets.map((offset) => (offset * this.drawingScale).toFixed(3));
    });
    return `M${points.join("L")}`;
  }

  // Draws a dot as a very short line, so that it keeps its size at any zoom.
  drawDot(parent, row, size, attributes = {}, tooltipSuffix = "") {
    const d = `${this.svgPath([data.places[row]])}h0.001`;
    const dot = add(parent, "path", { d, "stroke-width": size, ...attributes });
    add(dot, "title", {}, data.cards[row].name + tooltipSuffix);
    if (!this.chooseStop || row < data.depots) return;
    dot.onclick = (event) => {
      event.stopPropagation();
      if (!this.wasDragged) this.chooseStop(row);
    };
  }

  // Draws a plan's routes, its unserved stops and the depots.
  show(plan) {
    this.plan = plan;
    const drawing = byId("drawing");
    // Dots are 3 to 9 pixels wide, and the more stops there are, the smaller.
    const dotSize = Math.max(3, Math.min(9, 110 / Math.sqrt(data.places.length)));
    drawing.replaceChildren();
    plan.routes.forEach((route, index) => {
      const group = add(drawing, "g", { stroke: data.colours[index] });
      this.drawRoute(group, route, dotSize);
      group.onclick = () => this.wasDragged || this.chooseRoute(index);
    });
    for (const [row] of plan.unserved) {
      if (data.offMap.includes(row)) continue;
      // A white dot on a larger red one makes a ring.
      this.drawDot(drawing, row, dotSize + 3, { stroke: "#c22" });
      this.drawDot(drawing, row, dotSize - 1, { stroke: "#fff" }, ", unserved");
    }
    for (let row = 0; row < data.depots; row++) {
      this.drawDot(drawing, row, DEPOT_SIZE, { stroke: "#000", style: "stroke-linecap: square" });
    }
    this.showRiskKey();
  }

  drawRoute(group, route, dotSize) {
    const rows = customerRows(route);
    const risks = this.plan.risks;
    // The whole route is faint. A solid line covers it, except for straight legs at either end.
    const wholeLine = polylineOf(route);
    const solidLine = route.road === null ? rows.map((row) => data.places[row]) : wholeLine;
    add(group, "path", { d: this.svgPath(wholeLine), "stroke-width": dotSize / 5, opacity: 0.4 });
    add(group, "path", { d: this.svgPath(solidLine), "stroke-width": dotSize / 4 });
    // With risks, the route's colour is a ring around the colour of the stop's risk.
    for (const row of rows) this.drawDot(group, row, risks ? dotSize + 3 : dotSize);
    if (!risks) return;
    for (const row of rows) {
      const { colour } = RISK_CLASSES.find(({ minChance }) => risks[row] >= minChance);
      const tooltipSuffix = `, late on ${Math.round(100 * risks[row])}% of days`;
      this.drawDot(group, row, dotSize, { stroke: colour, class: "risk" }, tooltipSuffix);
    }
  }

  showRiskKey() {
    const key = byId("risk-key");
    key.hidden = !this.plan.risks;
    key.textContent = "Chance of being late: ";
    for (const { colour, label } of RISK_CLASSES.slice(0, -1)) {
      add(key, "span", { style: `border-color: ${colour}` }, label);
    }
  }

  // Zooms to one route and dims the others. A negative index shows all.
  focus(routeIndex) {
    this.dimOthers(routeIndex);
    this.fit();
  }

  // Dims all routes but one. The map must be redrawn afterwards.
  dimOthers(routeIndex) {
    this.routeIndex = routeIndex;
    this.svg.querySelectorAll("#drawing g").forEach((group, index) => {
      group.classList.toggle("dimmed", routeIndex >= 0 && index !== routeIndex);
    });
  }

  // Fits the view to the chosen route, or to all stops.
  // A view is a middle and a width, in the units of the positions.
  fit() {
    const route = this.plan.routes[this.routeIndex];
    const box = route ? boundingBox(polylineOf(route)) : this.fullBox;
    const width = FIT_MARGIN * Math.max(box.width, WIDTH_PER_HEIGHT * box.height);
    this.view = { x: box.x, y: box.y, width };
    this.redraw();
  }

  // Zooms about a point, which is given in pixels from the middle of the map.
  zoom(factor, [offsetX, offsetY] = [0, 0]) {
    const fullSpan = Math.max(this.fullBox.width, this.fullBox.height);
    const oldWidth = this.view.width;
    const minWidth = fullSpan / MAX_ZOOM_IN;
    const maxWidth = fullSpan * MAX_ZOOM_OUT;
    const width = Math.min(Math.max(oldWidth / factor, minWidth), maxWidth);
    const shiftPerPixel = (oldWidth - width) / this.pixelWidth;
    const x = this.view.x + offsetX * shiftPerPixel;
    const y = this.view.y + offsetY * shiftPerPixel;
    this.view = { x, y, width };
    this.redraw();
  }

  toPixels([x, y]) {
    return [
      this.pixelWidth / 2 + (x - this.view.x) * this.pixelsPerUnit,
      this.pixelHeight / 2 + (y - this.view.y) * this.pixelsPerUnit,
    ];
  }

  redraw() {
    this.pixelWidth = this.svg.getBoundingClientRect().width || HIDDEN_MAP_WIDTH;
    this.pixelHeight = HEIGHT_PER_WIDTH * this.pixelWidth;
    this.pixelsPerUnit = this.pixelWidth / this.view.width;
    this.svg.setAttribute("viewBox", `0 0 ${this.pixelWidth} ${this.pixelHeight}`);
    const origin = this.toPixels([this.fullBox.x, this.fullBox.y]);
    const scale = this.pixelsPerUnit / this.drawingScale;
    byId("drawing").setAttribute("transform", `translate(${origin}) scale(${scale})`);
    byId("marks").replaceChildren();
    if (this.routeIndex >= 0) {
      const route = this.plan.routes[this.routeIndex];
      const colour = data.colours[this.routeIndex];
      this.drawArrows(route, colour);
      this.numberStops(route, colour);
    } else {
      this.labelUnserved();
    }
    if (this.markedRow !== null && !data.offMap.includes(this.markedRow)) {
      const [cx, cy] = this.toPixels(data.places[this.markedRow]);
      add(byId("marks"), "circle", { cx, cy, r: MARK_RADIUS, class: "marked-stop" });
    }
    this.updateTiles();
  }

  // Labels as many unserved stops as have room. Zooming in shows more.
  labelUnserved() {
    const { maxCount, maxLength, characterWidth, height, gap } = UNSERVED_LABEL;
    const labels = [];
    for (const [row] of this.plan.unserved) {
      if (data.offMap.includes(row)) continue;
      const [stopX, y] = this.toPixels(data.places[row]);
      const name = data.cards[row].name.slice(0, maxLength);
      const width = characterWidth * name.length;
      // The label is to the right of its stop, unless it would leave the map there.
      const x = stopX + gap + width > this.pixelWidth ? stopX - gap - width : stopX + gap;
      const isClearOf = (label) =>
        Math.abs(label.y - y) > height || label.x > x + width || x > label.x + label.width;
      const isOutOfView = stopX < 0 || stopX > this.pixelWidth || y < 0 || y > this.pixelHeight;
      if (isOutOfView || !labels.every(isClearOf)) continue;
      add(byId("marks"), "text", { x, y: y + BASELINE_OFFSET, class: "missed" }, name);
      labels.push({ x, y, width });
      if (labels.length === maxCount) return;
    }
  }

  // Draws arrows along a route, each in the middle of a segment that is long enough.
  drawArrows(route, fill) {
    const points = polylineOf(route).map((position) => this.toPixels(position));
    const minLength = route.road === null ? MIN_LEG_FOR_ARROW : MIN_ROAD_SEGMENT_FOR_ARROW;
    let lengthSinceArrow = 0;
    for (let index = 1; index < points.length; index++) {
      const [fromX, fromY] = points[index - 1];
      const [x, y] = points[index];
      const length = Math.hypot(x - fromX, y - fromY);
      lengthSinceArrow += length;
      if (lengthSinceArrow < MIN_ARROW_SPACING || length < minLength) continue;
      const angle = (Math.atan2(y - fromY, x - fromX) * 180) / Math.PI;
      const transform = `translate(${(x + fromX) / 2} ${(y + fromY) / 2}) rotate(${angle})`;
      const arrow = { d: "M7 0L-5 5V-5Z", class: "arrow", fill, stroke: "#fff", transform };
      add(byId("marks"), "path", arrow);
      lengthSinceArrow = 0;
    }
  }

  // Numbers a route's stops. The numbers of stops at one position stand side by side.
  numberStops(route, fill) {
    const countByPosition = new Map();
    customerRows(route).forEach((row, index) => {
      const positionKey = String(data.places[row]);
      const earlierCount = countByPosition.get(positionKey) ?? 0;
      countByPosition.set(positionKey, earlierCount + 1);
      const [x, y] = this.toPixels(data.places[row]);
      const cx = x + STOP_NUMBER_SPACING * earlierCount;
      const number = index + 1;
      const radius = number < 100 ? 9.5 : 12; // three digits need a larger circle
      add(byId("marks"), "circle", { cx, cy: y, r: radius, fill, stroke: "#fff" });
      add(byId("marks"), "text", { x: cx, y: y + BASELINE_OFFSET }, number);
    });
  }

  // Shows the street tiles that cover the view, if the user has turned them on. Removes all others.
  updateTiles() {
    const isEnabled = byId("tiles").checked;
    const visibleTiles = isEnabled ? this.placeTiles() : new Map();
    for (const [key, tile] of this.tiles) if (!visibleTiles.has(key)) tile.remove();
    this.tiles = visibleTiles;
    byId("credit").hidden = !isEnabled;
  }

  // Adds or moves the tiles that cover the view, and returns them by "level,x,y".
  placeTiles() {
    const idealLevel = Math.round(Math.log2(this.pixelsPerUnit / TILE_SIZE));
    const level = Math.max(0, Math.min(MAX_TILE_LEVEL, idealLevel));
    const tilesPerSide = 2 ** level;
    const size = this.pixelsPerUnit / tilesPerSide;
    const firstAndLastTile = (middle, pixels) => {
      const halfSpan = pixels / 2 / this.pixelsPerUnit;
      return [middle - halfSpan, middle + halfSpan].map((edge) => Math.floor(edge * tilesPerSide));
    };
    const [west, east] = firstAndLastTile(this.view.x, this.pixelWidth);
    const [north, south] = firstAndLastTile(this.view.y, this.pixelHeight);

    const tiles = new Map();
    for (let x = west; x <= east; x++) {
      const wrappedX = ((x % tilesPerSide) + tilesPerSide) % tilesPerSide; // round the date line
      for (let y = Math.max(north, 0); y <= Math.min(south, tilesPerSide - 1); y++) {
        const key = [level, x, y].join();
        const urlValues = { z: level, x: wrappedX, y };
        const href = data.tiles.replace(/\{([zxy])\}/g, (_, name) => urlValues[name]);
        const tile = this.tiles.get(key) ?? add(byId("streets"), "image", { href, opacity: 0.7 });
        const [left, top] = this.toPixels([x / tilesPerSide, y / tilesPerSide]);
        const frame = { x: left, y: top, width: size, height: size };
        for (const [name, value] of Object.entries(frame)) tile.setAttribute(name, value);
        tiles.set(key, tile);
      }
    }
    return tiles;
  }

  // Handles dragging, pinching, the wheel and the buttons.
  addListeners() {
    const pointers = new Map(); // the latest event of each finger or mouse that is down, by its id
    // The distance is never 0, because a pinch divides by it.
    const distanceBetween = ([a, b]) => Math.hypot(a.x - b.x, a.y - b.y) || 1;
    this.svg.onpointerdown = (event) => {
      pointers.set(event.pointerId, event);
      this.wasDragged = false;
      this.pressEvent = event;
    };
    window.onpointerup = window.onpointercancel = (event) => pointers.delete(event.pointerId);
    window.onpointermove = (event) => {
      const previousEvent = pointers.get(event.pointerId);
      if (!previousEvent) return;
      const pointersBefore = [...pointers.values()];
      pointers.set(event.pointerId, event);
      const pointersAfter = [...pointers.values()];
      this.wasDragged ||= distanceBetween([event, this.pressEvent]) > MIN_DRAG_DISTANCE;
      // The view follows the mean of the pointers.
      this.view.x -= (event.x - previousEvent.x) / this.pixelsPerUnit / pointers.size;
      this.view.y -= (event.y - previousEvent.y) / this.pixelsPerUnit / pointers.size;
      const isPinch = pointers.size === 2;
      // A plain drag zooms by 1, which also redraws the map.
      this.zoom(isPinch ? distanceBetween(pointersAfter) / distanceBetween(pointersBefore) : 1);
    };
    this.svg.onwheel = (event) => {
      event.preventDefault();
      const { left, top } = this.svg.getBoundingClientRect();
      const offset = [event.x - left - this.pixelWidth / 2, event.y - top - this.pixelHeight / 2];
      this.zoom(WHEEL_ZOOM ** -Math.sign(event.deltaY), offset);
    };
    byId("in").onclick = () => this.zoom(BUTTON_ZOOM);
    byId("out").onclick = () => this.zoom(1 / BUTTON_ZOOM);
    byId("fit").onclick = () => this.fit();
    byId("tiles").onchange = window.onresize = () => this.redraw();
  }
}
