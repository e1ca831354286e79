// The tables of one plan, and its drivers' sheets.
const STEP_HEADING = ["Stop", "Arrive", "Wait", "Leave", "Window", "Chance late", "Task"];

// Returns a function that fills a stop's cell with its name, address, phones and notes.
// `row` is the stop's index in `data.cards`. For a break, or a stop that was removed from the
// instance, it is a label instead. `number` is the stop's position in its route, and `status` is a
// text such as "5 min late" or "done".
const stopCell = (row, number, status) => (cell) => {
  cell.className = "stop";
  if (typeof row === "string") return add(cell, "span", { class: "name" }, row);
  const card = data.cards[row];
  addWords(cell, "span", { class: "name" }, (number ? `${number}. ` : "") + card.name);
  if (card.id !== card.name) addWords(cell, "span", { class: "faint" }, ` ${card.id}`);
  const statusClass = status === "done" ? "faint" : "alert";
  if (status) addWords(cell, "span", { class: statusClass }, ` ${status}`);
  cell.append(" ");
  if (data.degrees && !data.offMap.includes(row)) {
    const [longitude, latitude] = data.degrees[row];
    const href = `https://www.google.com/maps/search/?api=1&query=${latitude},${longitude}`;
    add(cell, "a", { class: "navigate", href, target: "_blank", rel: "noreferrer" }, "Map");
  }
  if (card.address) addWords(cell, "div", {}, card.address);
  const details = add(cell, "div");
  for (const phone of card.phones) {
    // Drop the separators, and the "(0)" that is not dialled after a country code.
    const dialled = phone.replace(/\(0\)|[\s().\-/]/g, "");
    if (/^\+?\d{4,15}$/.test(dialled)) add(details, "a", { href: `tel:${dialled}` }, phone);
    else addWords(details, "span", {}, phone);
  }
  for (const [heading, text] of card.notes) {
    addWords(details, "span", { class: "faint note" }, ` ${heading}: ${text}`);
  }
};

// Shows the figures by which a planner judges the plan.
function showHeadline(plan) {
  byId("headline").replaceChildren();
  for (const [label, text, isAlert] of plan.headline) {
    const tile = add(byId("headline"), "div", { class: isAlert ? "attention" : "" });
    add(tile, "dt", {}, label);
    add(tile, "dd", {}, text);
  }
}

// Fills the table that has a line for each route.
function showSummaries(plan, chooseRoute) {
  const heading = ["Route", ...Object.keys(plan.routes[0]?.summary ?? {})];
  const rows = plan.routes.map((route, index) => [
    String(index + 1),
    ...Object.values(route.summary),
  ]);
  fillTable(byId("duties"), heading, rows).forEach((row, index) => {
    row.className = "choice";
    row.style.borderLeft = `6px solid ${data.colours[index]}`;
    row.onclick = () => chooseRoute(index);
  });
}

function showUnserved(plan) {
  const rows = plan.unserved.map(([row, reason, load, timeWindow, figures]) => {
    return [stopCell(row), load, timeWindow, reason, figures];
  });
  fillTable(byId("unserved"), ["Stop", "Load", "Window", "Reason", "Figures"], rows);
  byId("left-out").hidden = !plan.unserved.length;
}

// Shows the sentences on the whole plan, and after a re-plan the drivers to call.
function showRemarks(plan) {
  byId("remarks").replaceChildren();
  byId("violations").replaceChildren();
  for (const text of plan.violations) addWords(byId("violations"), "p", { class: "alert" }, text);
  for (const text of plan.remarks) addWords(byId("remarks"), "p", {}, text);
  if (plan.omission) add(byId("remarks"), "p", { class: "faint" }, plan.omission);
  fillTable(byId("changes"), ["Vehicle", "Change"], plan.changes ?? []);
  byId("changed").hidden = !plan.changes;
  byId("unchanged").hidden = plan.changes?.length !== 0;
}

// Adds a sheet for each driver, with a line for each step: a depot, a stop or a break.
// The title is in the table's head, so that every printed page repeats it.
function showSheets(plan) {
  byId("timetable").replaceChildren();
  if (plan.omission) return; // the report lacks this plan's sheets, as its remarks say
  plan.routes.forEach((route, index) => {
    const sheet = add(byId("timetable"), "section", { class: "sheet" });
    const table = add(sheet, "table", { class: "cards" });
    const rows = route.steps.map(([row, number, status, ...cells]) => {
      return [stopCell(row, number, status), ...cells];
    });
    fillTable(table, STEP_HEADING, rows).forEach((row, stepIndex) => {
      const [, number, status] = route.steps[stepIndex];
      row.classList.toggle("halt", !number); // a depot or a break has no number
      row.classList.toggle("marked", Boolean(status) && status !== "done");
    });
    const columnCount = table.tHead.rows[0].cells.length;
    const title = add(table.tHead.insertRow(0), "th", { class: "title", colspan: columnCount });
    const names = new Set([`Route ${index + 1}`, route.name]); // the two may be the same
    addWords(title, "h2", { style: `border-color: ${data.colours[index]}` }, [...names].join(": "));
    addWords(title, "p", {}, route.opening); // where the driver must be, and when
    for (const text of route.alerts) addWords(title, "p", { class: "alert" }, text);
    add(sheet, "p", { class: "totals" }, route.totals);
  });
}
