const STEP_HEADING = ["Stop", "Arrive", "Wait", "Leave", "Window", "Task"];

// The name and the address come first. A row that is text is a break.
const stopCell = (row, number) => (cell) => {
  cell.className = "stop";
  if (typeof row === "string") return add(cell, "span", { class: "name" }, row);
  const card = data.cards[row];
  add(cell, "span", { class: "name" }, (number ? `${number}. ` : "") + card.name);
  if (card.id !== card.name) add(cell, "span", { class: "faint" }, card.id);
  if (data.degrees) {
    const [east, north] = data.degrees[row];
    const href = `https://www.google.com/maps/search/?api=1&query=${north},${east}`;
    add(cell, "a", { class: "navigate", href, target: "_blank", rel: "noreferrer" }, "Map");
  }
  if (card.address) add(cell, "div", {}, card.address);
  const more = add(cell, "div");
  for (const phone of card.phones) {
    const dialled = phone.replace(/\(0\)|[\s().\-/]/g, "");
    add(more, "a", /^\+?\d{4,15}$/.test(dialled) ? { href: `tel:${dialled}` } : {}, phone);
  }
  for (const [heading, text] of card.notes) add(more, "span", { class: "faint" }, `${heading}: ${text}`);
};

function showSummaries(plan, choose) {
  const heading = ["Route", ...Object.keys(plan.routes[0]?.summary ?? {})];
  const rows = plan.routes.map((route, index) => [String(index + 1), ...Object.values(route.summary)]);
  fillTable(byId("duties"), heading, rows).forEach((row, index) => {
    row.className = "choice";
    row.style.borderLeft = `6px solid ${data.colours[index]}`;
    row.onclick = () => choose(index);
  });
}

function showTimeline(plan, choose) {
  const timeline = byId("timeline"), seen = new Set();
  const lane = (label, kind) => {
    const row = add(timeline, "div", { class: `lane ${kind}` });
    add(row, "span", {}, label);
    return add(row, "div", { class: "track" });
  };
  timeline.replaceChildren();
  const axis = lane("", "axis");
  for (const [at, label] of plan.ticks) add(axis, "span", { style: `left: ${at}%` }, label);
  plan.routes.forEach((route, index) => {
    const track = lane(index + 1, "choice");
    track.parentNode.onclick = () => choose(index);
    for (const [activity, from, to] of route.spells) {
      const [colour, height] = data.activities[activity];
      const style = `left: ${from}%; width: ${to - from}%; height: ${100 * height}%; background: ${colour}`;
      add(track, "div", { style, title: activity });
      seen.add(activity);
    }
  });
  byId("key").replaceChildren();
  for (const [activity, [colour]] of Object.entries(data.activities)) {
    if (seen.has(activity)) add(byId("key"), "span", { style: `border-color: ${colour}` }, activity);
  }
}

function showUnserved(plan) {
  fillTable(byId("unserved"), ["Stop", "Reason"], plan.unserved.map(([row, reason]) => [stopCell(row), reason]));
  byId("left-out").hidden = !plan.unserved.length;
}

function showSheets(plan) {
  byId("timetable").replaceChildren();
  plan.routes.forEach((route, index) => {
    const sheet = add(byId("timetable"), "section", { class: "sheet" });
    add(sheet, "h2", { style: `border-color: ${data.colours[index]}` }, `Route ${index + 1}`);
    const facts = add(sheet, "p", { class: "facts" });
    for (const [name, text] of Object.entries(route.summary)) {
      if (text && name !== "Cost") add(add(facts, "span", {}, `${name} `), "strong", {}, text);
    }
    const rows = route.steps.map(([row, number, ...cells]) => [stopCell(row, number), ...cells]);
    fillTable(add(sheet, "table", { class: "cards" }), STEP_HEADING, rows).forEach((row, at) => {
      row.classList.toggle("halt", !route.steps[at][1]);
    });
  });
}
