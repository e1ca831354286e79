"use strict";
// Helpers that build a page. The report and the board share them.
const byId = (id) => document.getElementById(id);

const BASELINE_OFFSET = 4; // moves an SVG text down, so that it is centred on its y
const MAX_UNBROKEN_WORD_LENGTH = 24;
const MAX_UNWRAPPED_CELL_LENGTH = 16;
const INNER_DASH_OR_SLASH = /\S[-\u2013/]\S/;

// Appends an element and returns it. The text is never parsed as HTML.
function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// Like `add`, but lines break only between words, not at a hyphen or a slash.
// A very long word may break anywhere.
function addWords(parent, tag, attributes, text) {
  const element = add(parent, tag, attributes);
  for (const part of text.split(/(\s+)/)) {
    if (part.length > MAX_UNBROKEN_WORD_LENGTH) add(element, "span", { class: "word long" }, part);
    else if (INNER_DASH_OR_SLASH.test(part)) add(element, "span", { class: "word" }, part);
    else element.append(part);
  }
  return element;
}

// Fills a table, without its empty columns, and returns the elements of its rows.
// Each cell in `rows` is a text, or a function that fills the cell's element.
function fillTable(table, heading, rows) {
  table.replaceChildren();
  const usedColumns = [...heading.keys()].filter((column) => rows.some((cells) => cells[column]));
  const headingRow = add(add(table, "thead"), "tr", { class: "columns" });
  const body = add(table, "tbody");
  for (const column of usedColumns) add(headingRow, "th", {}, heading[column]);
  return rows.map((cells) => {
    const row = add(body, "tr");
    for (const column of usedColumns) {
      const content = cells[column];
      const cell = add(row, "td", { "data-label": heading[column] });
      if (typeof content === "function") content(cell);
      else if (content) addWords(cell, "span", {}, content);
      const isShort = typeof content === "string" && content.length <= MAX_UNWRAPPED_CELL_LENGTH;
      if (isShort) cell.className = "figure";
    }
    return row;
  });
}

// Highlights the element with index `chosenIndex` among those that match the selector.
function markChosen(selector, chosenIndex) {
  document.querySelectorAll(selector).forEach((element, index) => {
    element.classList.toggle("chosen", index === chosenIndex);
  });
}

// Returns the middle and the width of the range of the values.
function extent(values) {
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  return { middle: (low + high) / 2, span: high - low };
}
