// The timeline of one plan, which the report and the board share.

// Draws a lane for each route, with a bar for each activity. Times are percentages of the width.
function showTimeline(plan, chooseRoute, labelOf = (_, index) => index + 1) {
  const timeline = byId("timeline");
  const shownActivities = new Set();
  // Adds a labelled lane, and returns the element that holds its bars.
  const addLane = (label, className) => {
    const row = add(timeline, "div", { class: `lane ${className}` });
    add(row, "span", {}, label);
    return add(row, "div", { class: "track" });
  };
  timeline.replaceChildren();
  const axis = addLane("", "axis");
  for (const [percent, label] of plan.ticks) {
    add(axis, "span", { style: `left: ${percent}%` }, label);
  }
  plan.routes.forEach((route, index) => {
    const track = addLane(labelOf(route, index), "choice");
    track.parentNode.onclick = () => chooseRoute(index);
    for (const [activity, begin, end] of route.spells ?? unpackTimeline(route.packedTimeline)) {
      const [colour, heightShare] = data.activities[activity];
      const frame = `left: ${begin}%; width: ${end - begin}%; height: ${100 * heightShare}%`;
      const style = `${frame}; background: ${colour}`;
      add(track, "div", { style, title: activity });
      shownActivities.add(activity);
    }
  });
  byId("key").replaceChildren();
  for (const [activity, [colour]] of Object.entries(data.activities)) {
    if (!shownActivities.has(activity)) continue;
    add(byId("key"), "span", { style: `border-color: ${colour}` }, activity);
  }
}
