// Run cells whenever they are asked for, and say what Python is doing.

function watchPython(panel) {
  const { sessionContext, content } = panel;
  const requests = new Map(); // the cell of each request to run that has had no reply, in order
  let started = false;

  function show() {
    if (jupyterapp.shell.currentWidget !== panel) return;
    const [running] = requests.values();
    const cells = content.widgets.filter(({ model }) => model.type === "code");
    const index = cells.findIndex(({ model }) => model.id === running);
    const waiting = requests.size || panel.waitingCommands ? " Your cells are waiting." : "";
    const reveal = () => content.scrollToItem(content.widgets.indexOf(cells[index])).catch(() => {});
    let parts = ["ready", "Python is ready"];
    if (pythonFailure) parts = ["failed", "Python could not start"];
    else if (!started) parts = ["busy", `Python is starting…${waiting}`];
    else if (index >= 0)
      parts = ["busy", `Running cell ${index + 1} of ${cells.length} `, button("Show", reveal)];
    bar.status.dataset.state = parts.shift();
    bar.status.replaceChildren(...parts);
    for (const cell of cells) cell.toggleClass("mg-running", started && cell === cells[index]);
  }

  function hear(_, { msg, direction }) {
    const { header, parent_header: parent, metadata, content: reply } = msg;
    if (header.msg_type === "execute_request") requests.set(header.msg_id, metadata.cellId);
    else if (header.msg_type === "execute_reply") {
      requests.delete(parent.msg_id);
      if (reply.status !== "ok") afterError(reply, requests.size);
    } else if (started || direction === "send") return;
    started ||= direction === "recv";
    show();
  }

  // An error cancels the cells that wait, and they get no reply.
  function afterError({ ename }, cancelled) {
    requests.clear();
    if (ename?.includes("NameError"))
      say(
        "error",
        "A name is not defined. Python forgets its variables after Stop or a reload, so if an " +
          "earlier cell defines it, press ",
        button("Run all", () => jupyterapp.commands.execute("book:run-all")),
      );
    else if (cancelled) say("error", "A cell has an error, so the cells after it were not run.");
  }

  sessionContext.kernelChanged.connect(() => sessionContext.session?.kernel?.anyMessage.connect(hear));
  sessionContext.session?.kernel?.anyMessage.connect(hear);
  sessionContext.statusChanged.connect((_, status) => {
    if (!["restarting", "dead"].includes(status)) return;
    requests.clear();
    started = false;
    show();
  });
  (showStatus = show)();
}

// A command to run that comes before the notebook has a kernel would be lost, or ask for one.
async function whenConnected(panel, action) {
  const { context, sessionContext, content } = panel;
  withdraw("error");
  if (!(context.isReady && sessionContext.isReady)) {
    const cell = content.activeCell;
    panel.waitingCommands = true;
    showStatus();
    await context.ready;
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
