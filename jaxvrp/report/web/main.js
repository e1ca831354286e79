// Connects the parts of the page, and shows the first plan.
const ALL = -1; // as a route's index: no single route is chosen
const chosenRoute = () => Number(byId("route").value);
const toggleRoute = (index) => showRoute(chosenRoute() === index ? ALL : index);
const map = data.places && new RouteMap(toggleRoute);

function showRoute(index) {
  byId("route").value = index;
  markChosen("#duties .choice", index);
  markChosen("#timeline .choice", index);
  document.querySelectorAll(".sheet").forEach((sheet, at) => (sheet.hidden = index !== ALL && at !== index));
  map?.focus(index);
}

function showPlan(index) {
  const plan = data.plans[index], select = byId("route");
  markChosen(".point", index);
  markChosen("#trade-off .choice", index);
  byId("plan").textContent = plan.title;
  select.replaceChildren();
  add(select, "option", { value: ALL }, "all routes");
  plan.routes.forEach((route, at) => add(select, "option", { value: at }, `${route.name} (${route.summary.Stops} stops)`));
  showSummaries(plan, toggleRoute);
  showTimeline(plan, toggleRoute);
  showUnserved(plan);
  showRemarks(plan);
  showSheets(plan);
  map?.show(plan);
  showRoute(ALL);
}

byId("about").textContent = data.about;
byId("question").textContent = data.question;
byId("frame").hidden = !map;
byId("route").onchange = () => showRoute(chosenRoute());
drawFront(showPlan);
showPlan(data.shown);
