"use strict";
// The list of days.

async function showDays() {
  const days = await requestJson("GET", "board/days");
  const list = byId("day-list");
  list.replaceChildren();
  byId("no-days").hidden = days.length > 0;
  for (const day of days) {
    const card = add(list, "section", { class: "card day" });
    const text = add(card, "div");
    const name = day.name || "Unnamed day";
    const format = { dateStyle: "medium", timeStyle: "short" };
    add(text, "a", { href: `#${day.id}` }, name);
    const changed = new Date(day.changed).toLocaleString(undefined, format);
    add(text, "p", { class: "faint" }, `${changed} · ${day.lastChange}`);
    const buttons = add(card, "div", { class: "buttons" });
    addButton(buttons, "New day like this", () => createDay(card, day.id), {
      title: "Start with the same vehicles, depots, settings and mapping",
    });
    addButton(buttons, "Delete", () => deleteDay(card, day.id, name));
  }
}

function createDay(cause, like = "") {
  attempt(async () => {
    const { id } = await requestJson("POST", `board/days?like=${like}`);
    location.hash = `${id}/import`;
  }, cause);
}

function deleteDay(cause, id, name) {
  if (!confirm(`Delete "${name}", with its files and plans? This cannot be undone.`)) return;
  attempt(async () => {
    await request("DELETE", `board/days/${id}`);
    await showDays();
  }, cause);
}

byId("new-day").onclick = () => createDay(null);
