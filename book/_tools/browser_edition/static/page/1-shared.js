// What the book adds to JupyterLite's pages. The files of this folder are joined, in the order of
// their names, into one function that runs before JupyterLite starts.

const root = new URL(".", document.currentScript.src);
const STUDENT = "student/";
const START_PAGE = `${STUDENT}start.ipynb`;

const onApplication = []; // each is called with JupyterLite's application
const onDocument = []; // each is called with a document's widget, before that has loaded
const replacedCommands = {}; // each is called with the command that it replaces

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const button = (label, onclick) => element("button", { type: "button", onclick }, label);
const link = (label, href) => element("a", { href, target: "_blank", rel: "noopener" }, label);
const fileName = (path) => path.split("/").pop();
const isNotebook = (widget) => Boolean(widget?.content?.widgets && widget.context);

function addressOf(path) {
  const query = encodeURIComponent(path).replaceAll("%2F", "/");
  const page = path.endsWith(".ipynb") ? "notebooks" : "edit";
  return new URL(`${page}/index.html?path=${query}`, root).href;
}

// What a person has written in a document: its cells' text, without their outputs.
function writing(content) {
  return content?.cells?.map(({ source }) => [source].flat().join("")).join("\n") ?? content;
}

// The book's own version of a file, or null.
async function published(path) {
  const folder = path.slice(0, path.lastIndexOf("/") + 1);
  if (!["", STUDENT].includes(folder)) return null;
  const listing = await (await fetch(new URL(`api/contents/${folder}all.json`, root))).json();
  if (!listing.content.some((file) => file.path === path)) return null;
  return (await fetch(new URL(`files/${encodeURI(path)}`, root))).json();
}

// Settings and notebooks keep their addresses from one edition to the next, so ask every time.
const plainFetch = window.fetch;
window.fetch = (address, options) => plainFetch(address, { cache: "no-cache", ...options });

// JupyterLite announces itself only by setting this name.
Object.defineProperty(window, "jupyterapp", {
  configurable: true,
  set(app) {
    Object.defineProperty(window, "jupyterapp", { value: app });
    const execute = app.commands.execute.bind(app.commands);
    app.commands.execute = (id, options) => {
      const plain = () => execute(id, options);
      return id in replacedCommands ? Promise.resolve(replacedCommands[id](plain)) : plain();
    };
    for (const action of onApplication) action(app);
    const seen = new WeakSet();
    const look = () => {
      const widget = app.shell.currentWidget;
      if (!widget?.context || seen.has(widget.context)) return;
      seen.add(widget.context);
      for (const action of onDocument) action(widget);
    };
    app.shell.currentChanged.connect(look);
    look();
  },
});
