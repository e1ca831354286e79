"use strict";
// The Hand out screen: the plan as sheets and as files.
const PRINTABLE_SHEETS = "print";
const HAND_OUTS = [
  {
    suffix: PRINTABLE_SHEETS,
    title: "Drivers' sheets",
    text: "A sheet for each driver, with the stops, a column for signatures and the loading list.",
    label: "Print",
  },
  {
    suffix: ".zip",
    title: "Pages for phones",
    text: "A small page for each driver, with map and phone links, and without your costs.",
    label: "Download the pages",
  },
  {
    suffix: ".xlsx",
    title: "Workbook",
    text: "The drivers' sheets, every visit and the totals, for Excel or LibreOffice.",
    label: "Download the workbook",
  },
  {
    suffix: ".html",
    title: "Report",
    text: "The map, the timeline and the costs, in one file that opens in any browser.",
    label: "Download the report",
  },
  {
    suffix: ".plan.json",
    title: "JSON",
    text: "The whole plan with your own ids, for another program.",
    label: "Download the JSON",
  },
  {
    suffix: ".csv",
    title: "CSV",
    text: "A line for each visit, to load back into your order system.",
    label: "Download the CSV",
  },
];

async function showHandOut() {
  await loadView();
  const { day, view } = state;
  const problems = byId("hand-out-problems");
  showFigures(byId("hand-out-headline"), headlineOf(view));
  problems.replaceChildren();
  if (view.violationCount) {
    const text = `This plan breaks ${counted(view.violationCount, "rule")}. The sheets mark where.`;
    addProblem(problems, { text, blocks: true });
  }
  if (day.isPlanOutdated) addProblem(problems, { text: IMPORT_HAS_CHANGED });
  const pending = pendingUpdates(day.version);
  if (pending.length) {
    const text = `The plan does not have these changes until you re-plan: ${pending.join(" ")}`;
    addProblem(problems, { text });
  }
}

async function fetchHandOut(suffix) {
  const response = await inTurn(() => request("GET", dayPath("/hand-out", { suffix })));
  return response.blob();
}

// The window is opened first, since a browser allows that only straight after a click.
async function printSheets(card) {
  const sheetsWindow = window.open("");
  if (!sheetsWindow) return showError(card, "Allow this page to open a window, and try again.");
  try {
    const page = new Blob([await fetchHandOut(PRINTABLE_SHEETS)], { type: "text/html" });
    sheetsWindow.location = URL.createObjectURL(page);
  } catch (error) {
    sheetsWindow.close();
    throw error;
  }
  const printOnceLoaded = () => {
    if (sheetsWindow.closed) return;
    const hasLoaded =
      sheetsWindow.location.protocol === "blob:" && sheetsWindow.document.readyState === "complete";
    if (hasLoaded) sheetsWindow.print();
    else setTimeout(printOnceLoaded, 50);
  };
  printOnceLoaded();
}

for (const { suffix, title, text, label } of HAND_OUTS) {
  const card = add(byId("downloads"), "section", { class: "card" });
  const isForPrinting = suffix === PRINTABLE_SHEETS;
  const download = async () =>
    saveAs(await fetchHandOut(suffix), (state.day.name || "plan") + suffix);
  const handOut = async () => {
    button.disabled = true;
    await attempt(isForPrinting ? () => printSheets(card) : download, card);
    button.disabled = false;
  };
  add(card, "h2", {}, title);
  add(card, "p", { class: "faint" }, text);
  const button = addButton(card, label, handOut, isForPrinting ? { class: "primary" } : {});
}
