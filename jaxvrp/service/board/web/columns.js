"use strict";
// The tables of the Import screen, with a line for each column of the planner's files.
// An "entry" is what a mapping says of one column: its role, unit, load, skill and values.
const COLUMN_HEADINGS = ["Column", "First values", "Role", "Details"];

function showTables({ tables, roles, loads, skills }) {
  const parent = byId("tables");
  parent.replaceChildren();
  for (const [id, names] of Object.entries({ loads, skills })) {
    const list = add(parent, "datalist", { id });
    for (const value of names) add(list, "option", { value });
  }
  for (const table of tables) {
    const card = add(parent, "section", { class: "card" });
    const title = add(card, "h2", {}, table.title);
    add(title, "span", { class: "faint" }, ` ${table.file} · ${counted(table.rowCount, "row")}`);
    const element = add(card, "table", { class: "columns-table", "data-table": table.table });
    const headingRow = add(add(element, "thead"), "tr");
    for (const heading of COLUMN_HEADINGS) add(headingRow, "th", {}, heading);
    for (const column of table.columns) addColumn(element, table.table, column, roles[table.table]);
  }
}

function addColumn(element, table, column, roles) {
  const { heading, entry, problems } = column;
  const body = add(element, "tbody", { "data-column": heading });
  const row = add(body, "tr");
  const role = roles.find((candidate) => candidate.role === entry.role);
  body.classList.toggle("carried", entry.role === "carry" && !problems.length);
  body.classList.toggle("has-problem", problems.length > 0);
  body.classList.toggle(
    "blocked",
    problems.some((problem) => problem.blocks),
  );
  add(row, "th", { scope: "row" }, heading);
  const samples = add(row, "td", { class: "samples", title: column.samples.join("\n") });
  for (const sample of column.samples) add(samples, "span", {}, sample);

  const roleCell = add(row, "td");
  const details = add(row, "td", { class: "details" });
  const setEntry = (newEntry) => {
    column.entry = newEntry; // a further change may come before the table is drawn again
    changeSetup((setup) => putEntry(setup, table, heading, newEntry), details);
  };
  const attributesOf = (part) => ({
    "data-key": `${table}/${heading}/${part}`,
    "aria-label": `The ${part} of ${heading}`,
  });
  const roleChoices = roles.map((choice) => [choice.role, choice.label, choice.group]);
  if (!role) roleChoices.push([entry.role, entry.role]);
  const setRole = (chosen) => {
    const suggestion = column.suggestions.find((suggested) => suggested.entry.role === chosen);
    setEntry(suggestion?.entry ?? { role: chosen });
  };
  addSelect(roleCell, roleChoices, entry.role, setRole, attributesOf("role"));
  if (role) addDetails(details, column, role, setEntry, attributesOf);
  if (!problems.length && !Object.keys(entry.values ?? {}).length) return;

  const notes = add(add(body, "tr"), "td", { colspan: COLUMN_HEADINGS.length, class: "notes" });
  for (const problem of problems) addProblem(notes, problem);
  addValueMeanings(notes, column, setEntry, attributesOf);
  if (!problems.length) return;
  const answers = add(notes, "p", { class: "buttons" });
  for (const suggestion of column.suggestions) {
    const attributes = { class: suggestion.isRecommended ? "small recommended" : "small" };
    addButton(answers, suggestion.label, () => setEntry(suggestion.entry), attributes);
  }
}

// Adds the unit, the load and the skill, as far as the role has them.
function addDetails(cell, column, role, setEntry, attributesOf) {
  const { entry, assumedUnit } = column;
  if (role.units.length) {
    const units = [...new Set([...role.units, entry.unit].filter(Boolean))];
    const unstated = assumedUnit ? `${assumedUnit} (assumed)` : "as is";
    const choices = [["", unstated], ...units.map((unit) => [unit, unit])];
    const setUnit = (unit) => setEntry({ ...column.entry, unit });
    addSelect(cell, choices, entry.unit ?? "", setUnit, attributesOf("unit"));
  }
  for (const [part, isPresent] of Object.entries({ load: role.hasLoad, skill: role.hasSkill })) {
    if (!isPresent) continue;
    const placeholder = `name of the ${part}`;
    const input = add(cell, "input", { list: `${part}s`, placeholder, ...attributesOf(part) });
    input.value = entry[part] ?? "";
    input.onchange = () => setEntry({ ...column.entry, [part]: input.value.trim() });
  }
}

// Adds a field for the meaning of each value, such as "Express" in a column of priorities.
function addValueMeanings(parent, column, setEntry, attributesOf) {
  const meanings = new Map(Object.entries(column.entry.values ?? {}));
  const texts = new Set([...meanings.keys(), ...column.unknownValues]);
  if (!texts.size) return;
  const fields = add(parent, "p", { class: "meanings" });
  for (const text of texts) {
    const label = add(fields, "label", { class: "inline" }, `${text} means`);
    const attributes = attributesOf(`meaning of ${text}`);
    const setMeaning = (meaning) => {
      if (meaning === "") meanings.delete(text);
      else meanings.set(text, meaning);
      setEntry({ ...column.entry, values: Object.fromEntries(meanings) });
    };
    if (column.valueChoices.length) {
      const choices = [["", "choose…"], ...column.valueChoices.map((value) => [value, value])];
      addSelect(label, choices, meanings.get(text) ?? "", setMeaning, attributes);
      continue;
    }
    const input = add(label, "input", { class: "short", ...attributes });
    input.value = meanings.get(text) ?? "";
    input.onchange = () => setMeaning(numberOrText(input.value));
  }
}

// Returns [table, heading, entry] for each doubtful column that has a likely answer.
function recommendedEntries(tables) {
  return tables.flatMap(({ table, columns }) =>
    columns.flatMap(({ heading, problems, suggestions }) => {
      const recommended = problems.length && suggestions.find((answer) => answer.isRecommended);
      return recommended ? [[table, heading, recommended.entry]] : [];
    }),
  );
}

function putEntry(setup, table, heading, entry) {
  const statedParts = Object.entries(entry).filter(([part, value]) =>
    part === "values" ? Object.keys(value ?? {}).length : value,
  );
  setup.mapping[table] = { ...setup.mapping[table], [heading]: Object.fromEntries(statedParts) };
}
