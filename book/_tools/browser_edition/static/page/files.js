// Download a notebook, go on from a downloaded one, or start again from the book's.

function download({ context }) {
  // From the page, and not from the storage, which is some seconds behind.
  const text = JSON.stringify(context.model.toJSON(), null, 1);
  const href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
  // nbgrader knows a notebook by its name.
  const name = context.model.getMetadata("mgcore")?.name ?? fileName(context.path);
  element("a", { href, download: name }).click();
  setTimeout(URL.revokeObjectURL, 60_000, href);
  nameUncheckedAnswers({ context });
}

// Put a notebook at `path`. Whatever the reader had written there is kept under a dated name.
function replace(path, content) {
  const { contents } = jupyterapp.serviceManager;
  const write = (path, content) => contents.save(path, { type: "notebook", format: "json", content });
  return exclusively(async () => {
    const before = (await stored(path))?.content;
    const harmless = [content, await published(path)].map(writing).includes(writing(before));
    if (before && !harmless) {
      const kept = await datedPath(path);
      await write(kept, before);
      sessionStorage["mgcore kept"] = kept;
    }
    await write(path, content);
  });
}

async function reopen(context, path, content) {
  if (context.model.dirty) await context.save();
  await replace(path, content);
  context.model.dirty = false;
  location.href = addressOf(path);
}

function mentionKeptVersion() {
  const kept = sessionStorage["mgcore kept"];
  sessionStorage.removeItem("mgcore kept");
  if (kept) say("kept", "Your earlier version is kept as ", link(fileName(kept), addressOf(kept)));
}

async function openFreshCopy({ context }) {
  const path = context.path.replace(/ \(\d{4}-[\d .,-]+\)\.ipynb$/, ".ipynb");
  const newest = await published(path);
  if (!newest) return say("file", "The book has no notebook of this name.");
  if (!confirm("Open the book's version? What you wrote is kept under another name.")) return;
  localStorage[editionKey(path)] = fingerprint(newest);
  await reopen(context, path, newest);
}

// Where a file belongs, however a browser or a course platform has renamed it.
function placeFor(name, { cells, metadata }, context) {
  const solved = cells.some((cell) => cell.metadata?.tags?.includes("solution"));
  const student = !solved && (isStudents({ path: "", model: { cells } }) || isStudents(context));
  // An earlier edition's files do not know their name, and were saved with this prefix.
  const stem = String(metadata.mgcore?.name ?? name)
    .replace(/^student_|( \(\d+\))?\.ipynb.*$/g, "")
    .replace(/[%:/\\]/g, "_");
  const path = `${student ? STUDENT : ""}${stem}.ipynb`;
  return path === START_PAGE ? `${STUDENT}my start.ipynb` : path;
}

function notebookIn(text) {
  try {
    const notebook = JSON.parse(text);
    const whole = notebook.cells.every((cell) => cell.cell_type && "source" in cell);
    return whole && notebook.nbformat === 4 && notebook.metadata ? notebook : null;
  } catch {
    return null;
  }
}

// Safari on iOS may discard an input that is not in the document, and the chosen file with it.
const chooser = element("input", { type: "file", hidden: true });

async function continueFromFile({ context }) {
  document.body.append(chooser);
  chooser.value = ""; // or the same file a second time would be no change
  await new Promise((chosen) => Object.assign(chooser, { onchange: chosen }).click());
  const [file] = chooser.files;
  const notebook = notebookIn(await file.text());
  if (!notebook)
    return say("file", `“${file.name}” is not a notebook. Choose a file that Download saved.`);
  await reopen(context, placeFor(file.name, notebook, context), notebook);
}

const editionKey = (path) => `mgcore edition 1 ${root}${path}`;

function fingerprint(notebook) {
  const letters = [...writing(notebook)];
  return String(letters.reduce((hash, letter) => (hash * 31 + letter.codePointAt(0)) | 0, 0));
}

// A reader's saved copy hides the book's for good, so say when the book's has moved on.
async function mentionNewEdition(context) {
  await context.ready;
  const newest = await published(context.path);
  if (!newest) return;
  const [key, latest] = [editionKey(context.path), fingerprint(newest)];
  if (!localStorage[key] || fingerprint(context.model.toJSON()) === latest)
    localStorage[key] = latest;
  else if (localStorage[key] !== latest)
    say(
      "edition",
      "The book has a newer version of this notebook. “Fresh copy” opens it, and keeps yours.",
    );
}

onApplication.push(({ commands, shell }) => {
  const add = (id, label, caption, action) =>
    commands.addCommand(id, {
      label,
      caption,
      async execute() {
        const panel = shell.currentWidget;
        await panel.context.ready;
        try {
          await action(panel);
        } catch (error) {
          say("file", `“${label}” failed, and your work is as it was. ${error.message}`);
        }
      },
    });
  add("book:download", "Download", "Save this notebook as a file on your computer", download);
  add("book:upload", "Open my file", "Go on from a file that you downloaded", continueFromFile);
  add("book:fresh-copy", "Fresh copy", "Open the book's version, and keep yours", openFreshCopy);
  replacedCommands["docmanager:download"] = (plain) =>
    isNotebook(shell.currentWidget) ? commands.execute("book:download") : plain();
  mentionKeptVersion();
});

onDocument.push((widget) => isNotebook(widget) && mentionNewEdition(widget.context));
