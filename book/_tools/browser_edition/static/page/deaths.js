// When Python dies, JupyterLite waits for it in silence. Say so, and offer a new one.

const workerListeners = new Set(); // each is called with a kernel's id, and news of its worker

// start.js tells of a crash, and of a full memory. An error that escapes from Python while a
// cell runs leaves that cell, and all later ones, without a reply.
function watchForDeath(worker) {
  let kernelId, running; // both stay unknown on a host that isolates its pages
  const tell = (news) => workerListeners.forEach((listen) => listen(kernelId, news));
  const post = worker.postMessage.bind(worker);
  worker.postMessage = (request, ...rest) => {
    if (request?.path?.[0] === "initialize") ({ kernelId } = request.argumentList[0].value);
    if (request?.path?.[0] === "execute") running = request.id;
    post(request, ...rest);
  };
  worker.addEventListener("message", ({ data }) => {
    if (data?.pythonDied) tell({ died: data.pythonDied });
    if (data?.memoryFull) tell({ full: true });
    if (!running || data?.id !== running) return;
    running = null;
    if (data.name === "throw") tell({ died: data.value.value?.message || "an internal error" });
  });
  worker.addEventListener("error", ({ message = "" }) => {
    // In WebKit a callback can come while Python is busy. Pyodide refuses it, and the cell goes on.
    if (running && !message.includes("NoGilError")) tell({ died: "an internal error" });
  });
}

async function restartPython({ sessionContext }) {
  if (sessionContext.session?.kernel) await sessionContext.restartKernel();
  else await sessionContext.changeKernel({ name: sessionContext.prevKernelName });
}

function offerRestart(panel, cause, cell) {
  say(
    "death",
    `Python has stopped: ${cause}. Your text is safe, and the variables are lost. `,
    button("Restart Python", () => restartPython(panel)),
    ...wayTo(panel, cell),
  );
}

// The variable that filled the memory is still there, so nothing else could run.
function restartForMemory(panel, cell) {
  restartPython(panel);
  say(
    "error",
    "Python ran out of memory, so it was restarted. Look for a loop that never ends, or an " +
      "array that is too large. Your text is safe, and the variables are lost.",
    ...wayTo(panel, cell),
  );
}
