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
    updates.gone.length && `Out of service: ${updates.gone.join(", ")}.`,
    updates.orders && `All orders from ${updates.orders.name}.`,
    ...updates.added_orders.map((file) => `Further orders from ${file.name}.`),
  ];
  return sentences.filter(Boolean);
}

function showDuring({ version, replan }) {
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
let isTimeAccepted = Promise.resolve(true);
byId("now").onchange = () => {
  isTimeAccepted = act({ type: "time", now: byId("now").value }, byId("time-row"));
};
byId("now").oninput = () => (byId("replan").disabled = Boolean(state.day.replan));
byId("replan").onclick = async () => {
  // Clicking the button first sends a newly typed time. If that is refused, its error must stay.
  const isAccepted = await isTimeAccepted;
  isTimeAccepted = Promise.resolve(true);
  if (isAccepted) startReplan(byId("during"));
};
byId("optimise").onclick = () => startReplan(byId("plan-notices"));
byId("stop-replan").onclick = () => stopJob(state.day.replan, byId("plan-notices"));
