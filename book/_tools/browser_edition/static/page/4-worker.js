// Start the worker that runs Python early, and say so if it fails.

let pythonFailure = null;
let showStatus = () => {};

function fail(cause) {
  pythonFailure = cause;
  showStatus();
  say(
    "python",
    `Python could not start: ${cause}. Your work is safe. Check the connection, and `,
    button("try again", () => location.reload()),
  );
}

const PlainWorker = Worker;

// JupyterLite passes on nothing from a worker that fails to start. See start.js.
function watchedWorker(address, options) {
  const worker = new PlainWorker(address, options);
  worker.addEventListener("message", ({ data }) => data?.pythonFailed && fail(data.pythonFailed));
  worker.addEventListener("error", ({ message }) => message || fail("its program did not load"));
  limitOutputs(worker);
  watchForDeath(worker);
  return worker;
}

const pythonWorker = () => watchedWorker(new URL("worker.js", root), { type: "module" });
let earlyWorker; // null once JupyterLite has asked for its first

window.Worker = function (address, options) {
  if (!String(address).includes("/comlink.worker.")) return watchedWorker(address, options);
  if (earlyWorker === null) {
    pythonFailure = null;
    withdraw("python");
  }
  const worker = earlyWorker ?? pythonWorker();
  earlyWorker = null;
  return worker;
};

function startEarly() {
  if (earlyWorker === undefined) earlyWorker = pythonWorker();
}

// A worker reaches the reader's files only if JupyterLite's service worker was there before it.
const opening = new URLSearchParams(location.search).get("path");
if (location.pathname.includes("/notebooks/") && opening !== START_PAGE && !crossOriginIsolated) {
  const { serviceWorker } = navigator;
  if (!serviceWorker || serviceWorker.controller) startEarly();
  else serviceWorker.addEventListener("controllerchange", startEarly);
}
