"use strict";
// Calls to the server, and the state of the page. The server stores every change at once.
const UNAUTHORIZED = 401;
const CONFLICT = 409;
const NO_CONNECTION = "The server does not answer. Your last saved change is safe.";
const OUT_OF_DATE = "The board was out of date, so your last change was not made.";

const state = {
  day: null, // as open_day.py describes it
  screen: "days",
  isDrawn: false, // whether the screen shows `day`
  description: null, // of the day's setup, as importing.py describes it
  view: null, // of the plan, as view.py describes it
  pendingActions: 0,
};

class RequestError extends Error {
  constructor(message, status) {
    super(message);
    this.status = status; // 0 if there was no answer
  }
}

// Returns the response. `body` is a file, or else is sent as JSON.
async function request(method, path, body) {
  const token = sessionStorage.getItem("token");
  const isJson = body !== undefined && !(body instanceof Blob);
  const headers = new Headers(isJson ? { "Content-Type": "application/json" } : {});
  if (token) headers.set("Authorization", `Bearer ${token}`);
  let response;
  try {
    response = await fetch(path, { method, headers, body: isJson ? JSON.stringify(body) : body });
  } catch {
    throw new RequestError(NO_CONNECTION, 0);
  }
  if (response.status === UNAUTHORIZED) {
    await askForToken(Boolean(token));
    return request(method, path, body);
  }
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({ error: response.statusText }));
  const message = answer.error.charAt(0).toUpperCase() + answer.error.slice(1);
  throw new RequestError(message, response.status);
}

const requestJson = async (...parameters) => (await request(...parameters)).json();

function dayPath(route = "", query = {}) {
  const parameters = String(new URLSearchParams(query));
  return `board/days/${state.day.id}${route}${parameters && "?"}${parameters}`;
}

function askForToken(wasWrong) {
  const dialog = byId("token-dialog");
  byId("token-error").hidden = !wasWrong;
  if (!dialog.open) dialog.showModal();
  return new Promise((resolve) => {
    const keepToken = () => {
      // A header can hold only printable ASCII, as can a valid token.
      sessionStorage.setItem("token", byId("token").value.replace(/[^!-~]/g, ""));
      resolve();
    };
    dialog.addEventListener("close", keepToken, { once: true });
  });
}

// Stores a file with the day, and returns how actions refer to it.
async function upload(file) {
  const { digest } = await requestJson("POST", dayPath("/files"), file);
  return { name: file.name, digest };
}

let lastInLine = Promise.resolve();

// Runs a function after those that were given before, so that answers cannot overtake each other.
function inTurn(work) {
  const outcome = lastInLine.then(work);
  lastInLine = outcome.catch(() => {});
  return outcome;
}

// Sends an action, shows its result, and returns whether it succeeded. An error appears inside the
// element `cause`. `action` may be a function, which is called when its turn comes. It then sees
// the result of earlier actions, and may return null to do nothing.
async function act(action, cause) {
  const dayId = state.day.id;
  state.pendingActions++;
  byId("save-state").textContent = "Saving…";
  const succeeded = await inTurn(async () => {
    if (state.day?.id !== dayId) return false;
    clearErrors();
    showBanner("");
    try {
      if (!state.isDrawn) throw new RequestError(OUT_OF_DATE, CONFLICT);
      const body = { revision: state.day.revision, action };
      if (typeof action === "function") body.action = await action();
      if (!body.action) return true;
      const day = await requestJson("POST", dayPath("/actions"), body);
      await showDay(day).catch((error) => reportFailure(error, null));
      return true;
    } catch (error) {
      await reportFailure(error, cause);
      return false;
    }
  }).finally(() => state.pendingActions--);
  if (!state.pendingActions) byId("save-state").textContent = succeeded ? "Saved" : "Not saved";
  return succeeded;
}

// `cause` is an element, or a function that finds one.
async function reportFailure(error, cause) {
  if (!(error instanceof RequestError)) throw error;
  if (error.status === CONFLICT) {
    showBanner(error.message);
    state.isDrawn = false; // if the following fails, the next poll tries again
    await requestJson("GET", dayPath())
      .then(showDay)
      .catch(() => {});
  } else if (error.status) {
    showError(typeof cause === "function" ? cause() : cause, error.message);
  } else {
    showBanner(error.message);
  }
}

// Runs a function that calls the server without changing the day, and reports its failure.
async function attempt(work, cause) {
  clearErrors();
  try {
    await work();
  } catch (error) {
    await reportFailure(error, cause);
  }
}

const isRunning = (job) => job?.status === "queued" || job?.status === "running";

function stopJob(job, cause) {
  attempt(() => request("POST", `v1/jobs/${job.id}/cancel`), cause);
}

// Makes `state.description` that of the day's present setup.
async function loadDescription() {
  const key = JSON.stringify([state.day.id, state.day.setup]);
  if (state.description?.key === key) return;
  state.description = { ...(await requestJson("GET", dayPath("/import"))), key };
}
