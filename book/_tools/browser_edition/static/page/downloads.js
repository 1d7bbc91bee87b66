// Hand a file to the reader's computer. JupyterLite would choose its encoding by its ending.

function handOver(name, content) {
  // With a more exact type, a browser may add an ending to the name.
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  element("a", { href, download: name }).click();
  setTimeout(URL.revokeObjectURL, 60_000, href);
}

function download({ context }) {
  // From the page, and not from the storage, which is some seconds behind.
  const notebook = context.model.toJSON();
  // nbgrader knows a notebook by its name.
  handOver(notebook.metadata.mgcore?.name ?? fileName(context.path), JSON.stringify(notebook, null, 1));
  if (isStudents(context)) remindBeforeHandingIn(notebook);
}

async function downloadStored(path) {
  try {
    const file = await drive().get(path, { content: true });
    handOver(file.name, bytesOf(file));
  } catch (error) {
    say("file", `“${fileName(path)}” could not be downloaded. ${error.message}`);
  }
}

onApplication.push(({ commands, shell }) => {
  replacedCommands["docmanager:download"] = async (plain) => {
    const context = shell.currentWidget?.context;
    if (!context) return plain();
    if (isNotebook(shell.currentWidget)) return commands.execute("book:download");
    if (context.model.dirty && context.canSave) await context.save();
    await downloadStored(context.path);
  };
  replacedCommands["filebrowser:download"] = async () => {
    const files = [...(await fileList()).selectedItems()].filter(({ type }) => type !== "directory");
    for (const [index, { path }] of files.entries()) {
      // Chromium drops all but ten of the downloads that come within a second.
      if (index) await new Promise((resume) => setTimeout(resume, 150));
      await downloadStored(path);
    }
  };
});
