// Connects the parts of the page, and shows the first plan.
const ALL_ROUTES = -1; // as a route's index: no single route is chosen
const chosenRoute = () => Number(byId("route").value);
const toggleRoute = (index) => showRoute(chosenRoute() === index ? ALL_ROUTES : index);
const map = data.places && new RouteMap(toggleRoute); // null if the stops have no coordinates

function showRoute(index) {
  byId("route").value = index;
  markChosen("#duties .choice", index);
  markChosen("#timeline .choice", index);
  document.querySelectorAll(".sheet").forEach((sheet, sheetIndex) => {
    sheet.hidden = index !== ALL_ROUTES && sheetIndex !== index;
  });
  map?.focus(index);
}

function showPlan(index) {
  const plan = data.plans[index];
  const select = byId("route");
  markPlan(index);
  byId("plan").textContent = plan.title;
  select.replaceChildren();
  add(select, "option", { value: ALL_ROUTES }, "all routes");
  plan.routes.forEach((route, routeIndex) => {
    add(select, "option", { value: routeIndex }, `${route.name} (${route.summary.Stops} stops)`);
  });
  showHeadline(plan);
  showSummaries(plan, toggleRoute);
  showTimeline(plan, toggleRoute, (route, index) => route.summary.Vehicle || `Route ${index + 1}`);
  showUnserved(plan);
  showRemarks(plan);
  showSheets(plan);
  map?.show(plan);
  showRoute(ALL_ROUTES);
}

byId("about").textContent = data.about;
byId("question").textContent = data.question;
byId("plans-title").textContent = data.plans.length > 1 ? "Plans compared" : "Totals";
byId("frame").hidden = !map;
byId("route").onchange = () => showRoute(chosenRoute());
drawFront(showPlan);
showPlan(data.shown);
