"use strict";
// Helpers that build the page. `data` holds all its texts and figures; page.py prepares it.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

// Appends an element and returns it. The text is never parsed as HTML.
function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// Like `add`, but lines break only between words, not at a hyphen or a slash. A very long word may be split.
function addWords(parent, tag, attributes, text) {
  const element = add(parent, tag, attributes);
  for (const part of text.split(/(\s+)/)) {
    if (part.length > 24 || /\S[-\u2013/]\S/.test(part)) add(element, "span", { class: part.length > 24 ? "word long" : "word" }, part);
    else element.append(part);
  }
  return element;
}

// Fills a table and returns its rows. A cell is text, or a function that fills it. Empty columns are left out.
function fillTable(table, heading, rows) {
  table.replaceChildren();
  const used = [...heading.keys()].filter((column) => rows.some((cells) => cells[column]));
  const top = add(add(table, "thead"), "tr", { class: "columns" }), body = add(table, "tbody");
  for (const column of used) add(top, "th", {}, heading[column]);
  return rows.map((cells) => {
    const row = add(body, "tr");
    for (const column of used) {
      const content = cells[column], cell = add(row, "td", { "data-label": heading[column] });
      if (typeof content === "function") content(cell);
      else if (content) addWords(cell, "span", {}, content);
      if (typeof content === "string" && content.length < 17) cell.className = "figure";
    }
    return row;
  });
}

// Highlights the element with index `chosen` among those that match the selector.
function markChosen(selector, chosen) {
  document.querySelectorAll(selector).forEach((element, index) => element.classList.toggle("chosen", index === chosen));
}

// Returns the middle and the width of the range of the values.
function extent(values) {
  const low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
  return { middle: (low + high) / 2, span: high - low };
}
