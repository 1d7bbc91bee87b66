// What the book adds to JupyterLite's pages. It runs before JupyterLite starts.
(() => {
  const root = new URL(".", document.currentScript.src);

  if (location.protocol === "file:") {
    addEventListener("DOMContentLoaded", () => {
      document.body.textContent =
        "A browser does not start Python from a file on the disk. In the site's folder, run " +
        "“python -m http.server”, and open http://localhost:8000/";
    });
    return;
  }

  // Settings and notebooks keep their addresses from one edition to the next, so ask every time.
  const plainFetch = window.fetch;
  window.fetch = (address, options) => plainFetch(address, { cache: "no-cache", ...options });

  for (const kind of ["pointerdown", "click"]) addEventListener(kind, redirect, true);
  const redirected = new WeakSet();

  function redirect(event) {
    const link = event.target.closest?.(".jp-RenderedMarkdown a");
    const address = link?.href.startsWith(root) && destination(link);
    if (address) {
      Object.assign(link, { href: new URL(address + link.hash, root), target: "_blank" });
      redirected.add(link);
    }
    if (redirected.has(link)) event.stopPropagation(); // or JupyterLite would follow it as well
  }

  // Where a link to one of the book's files leads.
  function destination({ pathname }) {
    const [, path] = /^files\/(.+)$/.exec(pathname.slice(root.pathname.length)) ?? [];
    // A Markdown page is not among JupyterLite's files. It means that page of the site.
    if (path?.endsWith(".md")) return `../book/${path.replace(/^student\/|\.md$/g, "")}.html`;
    // JupyterLite would start its file list first, go on from there, and drop the anchor.
    if (path?.endsWith(".ipynb")) return `notebooks/index.html?path=${path}`;
  }

  // Nor does it go to the anchor in a page's address. The heading comes some time after the page.
  if (location.hash) {
    const wanted = `[data-jupyter-id="${CSS.escape(location.hash.slice(1))}"]`;
    const search = setInterval(() => {
      const heading = document.querySelector(wanted);
      heading?.scrollIntoView();
      if (heading) clearInterval(search);
    }, 300);
  }

  // JupyterLite announces itself only by setting this name.
  Object.defineProperty(window, "jupyterapp", {
    configurable: true,
    set(app) {
      Object.defineProperty(window, "jupyterapp", { value: app });
      addCommands(app);
      app.restored.then(() => {
        app.shell.currentChanged.connect(() => welcome(app));
        welcome(app);
      });
    },
  });

  function addCommands({ commands, shell }) {
    commands.addCommand("book:stop", {
      label: "Stop",
      caption: "Stop by restarting Python. The text stays, and variables are lost.",
      // An interrupt cannot reach a running cell on a static host.
      execute: () => commands.execute("notebook:restart-kernel"),
    });
    commands.addCommand("book:download", {
      label: "Download",
      caption: "Save this notebook as a file on your computer",
      execute: () => commands.execute("docmanager:download"),
    });
    commands.addCommand("book:fresh-copy", {
      label: "Fresh copy",
      caption: "Open the book's version. Yours is kept under another name.",
      execute: () => openFreshCopy(shell.currentWidget.context),
    });
  }

  async function published(path) {
    const reply = await fetch(new URL(`files/${encodeURI(path)}`, root));
    return reply.ok ? reply.json() : null;
  }

  async function openFreshCopy(context) {
    const { path } = context;
    if (!(await published(path))) return alert("The book has no notebook of this name.");
    const now = new Date().toLocaleString("sv").replaceAll(":", ".");
    const kept = path.split("/").pop().replace(/\.ipynb$/, ` (${now}).ipynb`);
    if (!confirm(`Your version will be kept as “${kept}”. File ▸ Open lists it.`)) return;
    await context.save();
    await context.rename(kept);
    location.href = new URL(`notebooks/index.html?${new URLSearchParams({ path })}`, root);
  }

  function fingerprint(notebook) {
    const text = notebook.cells.map(({ source }) => [source].flat().join("")).join("\n");
    return String([...text].reduce((hash, letter) => (hash * 31 + letter.codePointAt(0)) | 0, 0));
  }

  const opened = new WeakSet();

  function welcome({ commands, shell }) {
    const context = shell.currentWidget?.context;
    if (!context?.path.endsWith(".ipynb") || opened.has(context)) return;
    opened.add(context);
    keepLateEdits(context);
    mentionNewEdition(commands, context);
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

  // A reader's saved copy hides the book's for good, so say when the book's has moved on.
  async function mentionNewEdition(commands, context) {
    await context.ready;
    const newest = await published(context.path);
    if (!newest) return;
    const [key, latest] = [`mgcore edition 1 ${root}${context.path}`, fingerprint(newest)];
    if (!localStorage[key] || fingerprint(context.model.toJSON()) === latest) {
      localStorage[key] = latest;
    } else if (localStorage[key] !== latest) {
      commands.execute("apputils:notify", {
        message: "The book has a newer version of this notebook. “Fresh copy” opens it, and keeps yours.",
        type: "info",
        options: { autoClose: 20000 },
      });
    }
  }
})();
