"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// A line may break between words, and not at a hyphen or a slash. Only a very long word is split.
function addWords(parent, tag, attributes, text) {
  const element = add(parent, tag, attributes);
  for (const part of text.split(/(\s+)/)) {
    if (part.length > 24 || /\S[-\u2013/]\S/.test(part)) add(element, "span", { class: part.length > 24 ? "word long" : "word" }, part);
    else element.append(part);
  }
  return element;
}

// A cell is text, or a function that fills it. Columns without any content are left out.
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

function markChosen(selector, chosen) {
  document.querySelectorAll(selector).forEach((each, at) => each.classList.toggle("chosen", at === chosen));
}

function extent(values) {
  const low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
  return { middle: (low + high) / 2, span: high - low };
}
