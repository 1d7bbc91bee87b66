// Send a link in a notebook straight to its notebook, or to its page of the site.

// For a file that the reader has saved, JupyterLite links to a blob, which does not tell its path.
const linkedFiles = new Map();

onApplication.push(({ serviceManager: { contents } }) => {
  const plain = contents.getDownloadUrl.bind(contents);
  contents.getDownloadUrl = async (path) => {
    const address = await plain(path);
    linkedFiles.set(new URL(address, root).href, path.replace(/^\//, ""));
    return address;
  };
});

function destination(path) {
  // A Markdown page is not among JupyterLite's files. It means that page of the site.
  if (path?.endsWith(".md"))
    return new URL(`../book/${path.replace(/^student\/|\.md$/g, "")}.html`, root).href;
  if (!path?.endsWith(".ipynb")) return null;
  // JupyterLite would start its file list first, go on from there, and drop the anchor.
  const strayed = !path.includes("/") && document.body.dataset.edition === "student";
  return addressOf(strayed ? STUDENT + path : path);
}

const redirected = new WeakSet();

function redirect(event) {
  const anchor = event.target.closest?.(".jp-RenderedMarkdown a");
  const address = anchor && destination(linkedFiles.get(anchor.href.split("#")[0]));
  if (address) {
    Object.assign(anchor, { href: address + anchor.hash, target: "_blank" });
    redirected.add(anchor);
  }
  if (redirected.has(anchor)) event.stopPropagation(); // or JupyterLite would follow it as well
}

for (const kind of ["pointerdown", "click"]) addEventListener(kind, redirect, true);

// JupyterLite does not go to the anchor in a page's address. The heading comes after the page.
if (location.hash) {
  const wanted = `[data-jupyter-id="${CSS.escape(location.hash.slice(1))}"]`;
  const search = setInterval(() => {
    const heading = document.querySelector(wanted);
    heading?.scrollIntoView();
    if (heading) clearInterval(search);
  }, 300);
}
