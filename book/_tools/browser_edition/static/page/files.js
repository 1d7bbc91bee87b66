// Go on from a downloaded notebook, or start again from the book's.

// Put a notebook at `path`. Whatever the reader had written there is kept under a dated name.
function replace(path, content) {
  const { contents } = jupyterapp.serviceManager;
  return exclusively(async () => {
    const before = await stored(path);
    const harmless = [content, await published(path)].map(writing);
    if (before && !harmless.includes(writingIn(before, "json"))) {
      const kept = await datedPath(path);
      await contents.save(kept, { type: "notebook", format: before.format, content: before.content });
      sessionStorage["mgcore kept"] = kept;
    }
    await contents.save(path, { type: "notebook", format: "json", content });
  });
}

async function reopen(context, path, content) {
  if (context.model.dirty) await context.save();
  await replace(path, content);
  context.model.dirty = false;
  location.href = addressOf(path);
}

async function openFreshCopy({ context }) {
  const path = context.path.replace(DATED, "");
  const newest = await published(path);
  if (!newest) return say("file", "The book has no notebook of this name.");
  if (!confirm("Open the book's version? What you wrote is kept under another name.")) return;
  localStorage[editionKey(path)] = fingerprint(newest);
  await reopen(context, path, newest);
}

// The name of the chapter that these cells came from, if any. The book's edition does not store it.
async function chapterOf(cells) {
  const listing = await (await fetch(new URL("api/contents/all.json", root))).json();
  const names = listing.content.map(({ name }) => name).filter((name) => name.endsWith(".ipynb"));
  const chapters = await Promise.all(names.map(published));
  // An edit leaves a cell's id, and a program that renews the ids leaves its text.
  const signs = (cell) => [cell.id, sourceOf(cell).slice(0, 100)];
  const known = chapters.map((chapter) => new Set(chapter.cells.flatMap(signs)));
  const isOnlyIn = (index) => (sign) => known.every((set, other) => set.has(sign) === (other === index));
  const shared = names.map((_, index) => cells.filter((cell) => signs(cell).some(isOnlyIn(index))).length);
  const best = shared.indexOf(Math.max(...shared));
  // A notebook of the reader's own may have borrowed a few cells.
  const needed = Math.max(2, Math.min(cells.length, chapters[best].cells.length) / 2);
  return shared[best] >= needed ? names[best] : null;
}

// Where a file belongs, however a browser or a course platform has renamed it.
async function placeFor(name, { cells, metadata }, context) {
  const solved = cells.some((cell) => cell.metadata?.tags?.includes("solution"));
  const marked = metadata.mgcore?.name || isStudents({ path: "", model: { cells } });
  const student = !solved && (marked || isStudents(context));
  // An earlier edition's files do not know their name, and were saved with this prefix.
  const stem = String(metadata.mgcore?.name ?? (await chapterOf(cells)) ?? name)
    .replace(/^student_|( \(\d+\))?\.ipynb.*$/g, "")
    .replace(/[:/\\]/g, "_");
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
  await reopen(context, await placeFor(file.name, notebook, context), notebook);
}

const editionKey = (path) => `mgcore edition 1 ${root}${path}`;

const hashOf = (text) =>
  String([...text].reduce((hash, letter) => (hash * 31 + letter.codePointAt(0)) | 0, 0));
const fingerprint = (notebook) => hashOf(writing(notebook));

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
  add("book:kept", "Kept versions", "List the earlier versions of your work", listKeptVersions);
});

onDocument.push((widget) => isNotebook(widget) && mentionNewEdition(widget.context));
