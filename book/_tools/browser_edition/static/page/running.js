// Run cells whenever they are asked for, and say what Python is doing.

function watchPython(panel) {
  const { sessionContext, content } = panel;
  const requests = new Map(); // the cell and the text of each request that has had no reply, in order
  const running = () => requests.values().next().value?.cell;
  // Of the present Python. `several` is whether the requests came together, as from "Run all".
  const fresh = () => ({ started: false, ran: new Map(), stop: null, several: false, full: false });
  let python = fresh();

  function show() {
    if (jupyterapp.shell.currentWidget !== panel) return;
    const cells = content.widgets.filter(({ model }) => model.type === "code");
    const index = cells.indexOf(running());
    const waiting = requests.size || panel.waitingCommands ? " Your cells are waiting." : "";
    const scroll = () => content.scrollToItem(content.widgets.indexOf(cells[index])).catch(() => {});
    let parts = ["ready", "Python is ready"];
    if (pythonFailure) parts = ["failed", "Python could not start"];
    else if (panel.pythonIsDead)
      parts = ["failed", "Python has stopped ", button("Restart", () => restartPython(panel))];
    else if (!python.started) parts = ["busy", `Python is starting…${waiting}`];
    else if (index >= 0)
      parts = ["busy", `Running cell ${index + 1} of ${cells.length} `, button("Show", scroll)];
    bar.status.dataset.state = parts.shift();
    bar.status.replaceChildren(...parts);
    for (const cell of cells) cell.toggleClass("mg-running", python.started && cell === cells[index]);
  }

  function hear(_, { msg, direction }) {
    const { header, parent_header: parent, metadata, content: body } = msg;
    if (header.msg_type === "execute_request") {
      python.several = requests.size > 0;
      const cell = content.widgets.find(({ model }) => model.id === metadata.cellId);
      requests.set(header.msg_id, { cell, code: body.code });
    } else if (header.msg_type === "execute_reply") {
      const { cell, code } = requests.get(parent.msg_id) ?? {};
      requests.delete(parent.msg_id);
      if (panel.pythonIsDead) beginAgain(python); // it has outlived an uncaught error
      // With no room for its traceback, a cell even passes for a success.
      if (python.full) setTimeout(() => die(null, cell)); // once the reply has been shown
      else if (body.status === "ok") {
        python.ran.set(cell, code);
        if (python.stop?.cell === cell) python.stop = null;
      } else afterError({ cell, code }, body, metadata);
    } else if (python.started || direction === "send") return;
    python.started ||= direction === "recv";
    show();
  }

  // An error cancels the cells that wait, and they get no reply.
  function afterError({ cell, code }, reply, { cause }) {
    const cancelled = requests.size;
    requests.clear();
    if (!cell || cause === "interrupt") return;
    if (python.several) leadToError(panel, cell, cancelled);
    if (reply.ename?.includes("NameError")) adviseOnName(panel, cell, reply, python);
    if (python.several) python.stop = { cell, code };
  }

  function die(cause, cell = running()) {
    if (panel.pythonIsDead) return;
    requests.clear();
    panel.pythonIsDead = true;
    if (python.full) restartForMemory(panel, cell);
    else offerRestart(panel, cause, cell);
    show();
  }

  function beginAgain(present = fresh()) {
    requests.clear();
    python = present;
    panel.pythonIsDead = false;
    withdraw("death");
    show();
  }

  workerListeners.add((kernelId, { died, full }) => {
    if (kernelId && kernelId !== sessionContext.session?.kernel?.id) return;
    python.full ||= full;
    if (died) die(`it crashed with “${died.trim().split("\n").pop().slice(0, 200)}”`);
  });
  sessionContext.kernelChanged.connect((_, { oldValue, newValue }) => {
    newValue?.anyMessage.connect(hear);
    if (newValue && newValue !== oldValue && (oldValue || panel.pythonIsDead)) beginAgain();
    else if (oldValue && !newValue && !panel.isDisposed) die("it was shut down");
  });
  sessionContext.session?.kernel?.anyMessage.connect(hear);
  sessionContext.statusChanged.connect((_, status) => {
    if (status === "restarting") beginAgain();
    if (status === "dead") die("it was shut down");
  });
  (showStatus = show)();
}

// A command to run that comes before the notebook has a kernel would be lost, or ask for one.
async function whenConnected(panel, action) {
  const { context, sessionContext, content } = panel;
  withdraw("error");
  if (panel.pythonIsDead || !(context.isReady && sessionContext.isReady)) {
    const cell = content.activeCell;
    panel.waitingCommands = true;
    showStatus();
    await context.ready;
    if (panel.pythonIsDead) await restartPython(panel);
    while (!sessionContext.isReady) await new Promise((resume) => setTimeout(resume, 50));
    panel.waitingCommands = false;
    if (content.widgets.includes(cell)) content.activeCellIndex = content.widgets.indexOf(cell);
  }
  return action();
}

// Jupyter's own "Run all" selects the last cell, and scrolls to it.
function inPlace({ content }, run) {
  const { activeCellIndex } = content;
  Object.defineProperty(content, "activeCellIndex", {
    configurable: true,
    get: () => activeCellIndex,
    set() {},
  });
  content.scrollToItem = async () => {};
  try {
    return run();
  } finally {
    delete content.activeCellIndex;
    delete content.scrollToItem;
  }
}

onApplication.push(({ commands, shell }) => {
  const patiently = (run) => (plain) => {
    const panel = shell.currentWidget;
    const runs = isNotebook(panel) && panel.context.path !== START_PAGE;
    return runs ? whenConnected(panel, () => run(panel, plain)) : plain();
  };
  for (const name of ["cell", "cell-and-select-next", "cell-and-insert-below", "all-above", "all-below"])
    replacedCommands[`notebook:run-${name}`] = patiently((_, plain) => plain());
  replacedCommands["notebook:run-all-cells"] = patiently(inPlace);
  commands.addCommand("book:run-all", {
    label: "Run all",
    caption: "Run every cell, as soon as Python is ready",
    execute: () => commands.execute("notebook:run-all-cells"),
  });
  commands.addCommand("book:stop", {
    label: "Stop",
    caption: "Stop by restarting Python. The text stays, and variables are lost.",
    // An interrupt cannot reach a running cell on a static host.
    execute: () => commands.execute("notebook:restart-kernel"),
  });
});

onDocument.push((panel) => {
  if (!isNotebook(panel)) return;
  if (panel.context.path !== START_PAGE) return watchPython(panel);
  panel.sessionContext.initialize = async () => false; // it has no code, so it gets no kernel
  panel.addClass("mg-start-page");
});
