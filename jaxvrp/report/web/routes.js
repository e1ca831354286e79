// The tables and the timeline of one plan, and its drivers' sheets.
const STEP_HEADING = ["Stop", "Arrive", "Wait", "Leave", "Window", "Chance late", "Task"];

// Returns a function that fills a stop's cell with its name, address, phones and notes.
// For a break, or a stop that has left the instance, `row` is a label instead of a number.
const stopCell = (row, number, mark) => (cell) => {
  cell.className = "stop";
  if (typeof row === "string") return add(cell, "span", { class: "name" }, row);
  const card = data.cards[row];
  addWords(cell, "span", { class: "name" }, (number ? `${number}. ` : "") + card.name);
  if (card.id !== card.name) addWords(cell, "span", { class: "faint" }, ` ${card.id}`);
  if (mark) addWords(cell, "span", { class: mark === "done" ? "faint" : "alert" }, ` ${mark}`);
  cell.append(" ");
  if (data.degrees && !data.offMap.includes(row)) {
    const [east, north] = data.degrees[row];
    const href = `https://www.google.com/maps/search/?api=1&query=${north},${east}`;
    add(cell, "a", { class: "navigate", href, target: "_blank", rel: "noreferrer" }, "Map");
  }
  if (card.address) addWords(cell, "div", {}, card.address);
  const more = add(cell, "div");
  for (const phone of card.phones) {
    const dialled = phone.replace(/\(0\)|[\s().\-/]/g, "");
    if (/^\+?\d{4,15}$/.test(dialled)) add(more, "a", { href: `tel:${dialled}` }, phone);
    else addWords(more, "span", {}, phone);
  }
  for (const [heading, text] of card.notes) addWords(more, "span", { class: "faint" }, ` ${heading}: ${text}`);
};

// Fills the table that has a line for each route.
function showSummaries(plan, choose) {
  const heading = ["Route", ...Object.keys(plan.routes[0]?.summary ?? {})];
  const rows = plan.routes.map((route, index) => [String(index + 1), ...Object.values(route.summary)]);
  fillTable(byId("duties"), heading, rows).forEach((row, index) => {
    row.className = "choice";
    row.style.borderLeft = `6px solid ${data.colours[index]}`;
    row.onclick = () => choose(index);
  });
}

// Draws a lane for each route, with a bar for each activity.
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
  const rows = plan.unserved.map(([row, reason, load, hours, figures]) => [stopCell(row), load, hours, reason, figures]);
  fillTable(byId("unserved"), ["Stop", "Load", "Window", "Reason", "Figures"], rows);
  byId("left-out").hidden = !plan.unserved.length;
}

// Shows the sentences on the whole plan, and after a re-plan the drivers to call.
function showRemarks(plan) {
  byId("remarks").replaceChildren();
  for (const text of plan.remarks) addWords(byId("remarks"), "p", {}, text);
  fillTable(byId("changes"), ["Vehicle", "Change"], plan.changes ?? []);
  byId("changed").hidden = !plan.changes;
  byId("unchanged").hidden = plan.changes?.length !== 0;
}

// Adds a sheet for each driver. Its title is in the table's head, so that every printed page repeats it.
function showSheets(plan) {
  byId("timetable").replaceChildren();
  plan.routes.forEach((route, index) => {
    const sheet = add(byId("timetable"), "section", { class: "sheet" }), table = add(sheet, "table", { class: "cards" });
    const rows = route.steps.map(([row, number, mark, ...cells]) => [stopCell(row, number, mark), ...cells]);
    fillTable(table, STEP_HEADING, rows).forEach((row, at) => {
      const [, number, mark] = route.steps[at];
      row.classList.toggle("halt", !number);
      row.classList.toggle("marked", Boolean(mark) && mark !== "done");
    });
    const title = add(table.tHead.insertRow(0), "th", { class: "title", colspan: table.rows[1].cells.length });
    const names = new Set([`Route ${index + 1}`, route.name]);
    addWords(title, "h2", { style: `border-color: ${data.colours[index]}` }, [...names].join(": "));
    addWords(title, "p", {}, route.opening);
    for (const text of route.alerts) addWords(title, "p", { class: "alert" }, text);
    add(sheet, "p", { class: "totals" }, route.totals);
  });
}
