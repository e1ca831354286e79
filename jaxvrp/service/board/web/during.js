"use strict";
// The panel "During the day", and the searches that change the plan.

// Returns a sentence for each kind of update that the next re-plan will apply.
function pendingUpdates({ updates, planned_at: plannedAt }) {
  const doneCount = Object.keys(updates.done).length;
  const nameOf = (id) => data.cards.find((card) => card.id === id)?.name ?? id;
  const sentences = [
    updates.now !== plannedAt && `The time is ${updates.now}.`,
    doneCount && `${counted(doneCount, "stop")} marked as done.`,
    updates.cancelled.length && `Cancelled: ${updates.cancelled.map(nameOf).join(", ")}.`,
    updates.restored.length && `Restored: ${updates.restored.join(", ")}.`,
    updates.gone.length && `Out of service: ${updates.gone.join(", ")}.`,
    updates.orders && `All orders from ${updates.orders.name}.`,
    ...updates.added_orders.map((file) => `Further orders from ${file.name}.`),
  ];
  return sentences.filter(Boolean);
}

// Lists the orders that earlier re-plans have cancelled, each with a button that brings it back.
function showCancelled(cancelled, restored) {
  const stops = cancelled.filter((stop) => !restored.includes(stop));
  byId("cancelled").hidden = !stops.length;
  byId("cancelled-orders").replaceChildren();
  for (const stop of stops) {
    const restore = () => act({ type: "restore", stop }, byId("during"));
    addButton(byId("cancelled-orders"), `Restore ${stop}`, restore, { class: "small" });
  }
}

function showDuring({ version, replan, cancelled }) {
  showCancelled(cancelled, version.updates.restored);
  const { now } = version.updates;
  const pending = pendingUpdates(version);
  if (document.activeElement !== byId("now")) byId("now").value = now;
  byId("updates").replaceChildren();
  for (const sentence of pending) add(byId("updates"), "li", {}, sentence);
  byId("replan").disabled = Boolean(replan) || !(now || pending.length);
  byId("during-hint").textContent = now
    ? "A vehicle is taken to be on time. If it is not, choose its last finished stop and press " +
      "“Done up to here”."
    : "Once the vehicles have left, enter the time. Whatever has begun by then stays as it is.";
}

// `cause` is the element in which an error appears.
function startReplan(cause) {
  const seconds = secondsIn(byId("replan-seconds"), cause);
  if (seconds === undefined) return;
  const action = () => {
    // Before the vehicles leave, moving a stop troubles nobody.
    const moveCost = state.day.version.updates.now ? Number(byId("move-cost").value) : 0;
    return {
      type: "replan",
      seconds: seconds && Math.min(seconds, state.day.maxSeconds),
      move_cost: moveCost,
    };
  };
  act(action, cause);
}

function addOrderButton(type, label, hint) {
  const load = (file) => act(async () => ({ type, file: await upload(file) }), byId("during"));
  addFileButton(byId("order-buttons"), label, load, type).title = hint;
}

addOrderButton("add-orders", "Add orders…", "A file with only the new or changed orders");
addOrderButton(
  "replace-orders",
  "Replace all orders…",
  "A fresh export. Orders that it lacks are cancelled",
);

// Sends the time in the field, unless the day has it already. Returns whether it was accepted.
function sendTime() {
  const now = byId("now").value.trim();
  const action = () => (now === state.day.version.updates.now ? null : { type: "time", now });
  return act(action, byId("time-row"));
}

byId("now").onchange = sendTime;
byId("now").oninput = () => (byId("replan").disabled = Boolean(state.day.replan));
byId("replan").onclick = async () => (await sendTime()) && startReplan(byId("during"));
byId("optimise").onclick = async () => (await sendTime()) && startReplan(byId("plan-notices"));
byId("stop-replan").onclick = () => stopJob(state.day.replan, byId("plan-notices"));
