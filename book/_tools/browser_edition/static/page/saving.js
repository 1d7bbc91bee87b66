// No save may replace text that this tab has not seen.
//
// Jupyter asks "Overwrite?" when another tab has saved the file, and a keystroke meant for a cell
// answers it. Here the tab that is behind goes on under a new name, so both versions stay.

// Browsers have no locks on a plain http host.
const exclusively = (action) => navigator.locks?.request(`mgcore files ${root}`, action) ?? action();

// What a person has written in a stored file, to compare with a document of that format.
function writingIn(file, format) {
  try {
    return writing(contentAs(format, file));
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    return contentAs("text", file); // a damaged notebook, which equals no whole one
  }
}

async function keepBothVersions(context) {
  const { contents } = jupyterapp.serviceManager;
  let seen;
  const loaded = context.ready.then(() => (seen = writing(context._createSaveOptions().content)));
  const { format } = context._createSaveOptions();
  const savedElsewhere = async () => {
    const file = await stored(context.path);
    const theirs = file && format ? writingIn(file, format) : seen;
    return theirs.replaceAll("\r", "") !== seen.replaceAll("\r", "") ? theirs : null;
  };
  const offerReload = () =>
    say(
      "tabs",
      "This file has been changed in another tab. ",
      button("Show the newer version", () => location.reload()),
    );

  async function save(options) {
    const [ours, theirs] = [writing(options.content), await savedElsewhere()];
    let path = context.path;
    // An editor evens out line ends, so a file that was only looked at keeps its bytes.
    if (format !== "json" && ours === seen && theirs === null && (await stored(path)))
      return context.contentsModel;
    if (theirs !== null && theirs !== ours) {
      if (ours === seen) {
        offerReload(); // nothing was written here, so there is nothing to keep
        return context.contentsModel;
      }
      path = await datedPath(path);
    }
    const saved = await contents.save(path, options);
    seen = ours;
    if (path !== context.path) {
      say(
        "tabs",
        `This file was also changed in another tab. Both versions are kept: this one is now “${fileName(path)}”. `,
        link("Open the other", addressOf(context.path)),
      );
      context._updatePath(path);
    }
    return saved;
  }

  const plain = context._maybeSave.bind(context);
  context._maybeSave = (options) =>
    context.isReady ? loaded.then(() => exclusively(() => save(options))) : plain(options);

  await loaded;
  const look = async () => {
    if (context.isDisposed) return;
    if (document.hidden && context.model.dirty && context.canSave) await context.save();
    else if ((await exclusively(savedElsewhere)) !== null) offerReload();
  };
  document.addEventListener("visibilitychange", look);
  addEventListener("focus", look);
}

// JupyterLab counts an edit made during a save as saved, so the last one could be lost.
function keepLateEdits({ model, saveState }) {
  let edited = false;
  model.contentChanged.connect(() => (edited = true));
  saveState.connect((_, state) => {
    if (state === "started") edited = false;
    if (state === "completed" && edited) model.dirty = true;
  });
}

// After a slow save, Jupyter's next one waits ten times as long. This then comes first.
const LATEST_SAVE = 2500; // ms; its own interval is in overrides.json

function saveOnTime(context) {
  let timer;
  const isDue = () =>
    context.model.dirty && context.canSave && jupyterapp.commands.isToggled("docmanager:toggle-autosave");
  context.saveState.connect((_, state) => {
    clearInterval(timer);
    if (state === "started") return;
    timer = setInterval(() => isDue() && context.save().catch(console.error), LATEST_SAVE);
  });
  context.disposed.connect(() => clearInterval(timer));
}

// Without this a browser may delete a site's files when it is short of room. Firefox asks the
// reader, so wait until there is something to keep.
let askedToPersist = false;

function askToPersist(_, state) {
  if (state !== "completed" || askedToPersist) return;
  askedToPersist = true;
  navigator.storage?.persist?.().catch(console.warn);
}

// A reload must open the file under its present name.
function followName(_, path) {
  const address = new URL(location.href);
  if (!address.searchParams.has("path")) return;
  address.searchParams.set("path", path);
  history.replaceState(history.state, "", address);
}

onDocument.push(({ context }) => {
  keepBothVersions(context);
  keepLateEdits(context);
  saveOnTime(context);
  context.saveState.connect(askToPersist);
  context.pathChanged.connect(followName);
});
