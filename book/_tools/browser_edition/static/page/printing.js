// A print is whole, or says on its first page that it is not. Its layout is in book.css, and
// overrides.json has Jupyter draw all cells at once, not when the browser is next idle.

// What is still missing from a cell on the page, if anything.
function missingFrom(cell) {
  if (cell.isPlaceholder() || !cell.node.isConnected) return "some cells were not drawn yet";
  if (cell.model.executionState === "running") return "some cells had not finished running";
  const texts = [...cell.node.querySelectorAll(".jp-RenderedMarkdown")];
  const empty = texts.some((text) => !text.hasChildNodes());
  if (empty || (cell.rendered && !cell.inputHidden && !texts.length))
    return "some text was not drawn yet";
  if ([...cell.node.querySelectorAll("img")].some((image) => !image.complete))
    return "some figures had not loaded";
}

function formulasAreMissing({ node }) {
  if (node.querySelector("mjx-container")) return document.fonts.status === "loading";
  const paragraphs = node.querySelectorAll(".jp-RenderedMarkdown p:not(:has(code))");
  return [...paragraphs].some(({ textContent }) => /\$.+\$/.test(textContent));
}

function missingFromPrint(panel) {
  if (!panel?.context?.isReady) return "the notebook had not opened yet";
  if (!isNotebook(panel)) return null;
  const missing = panel.content.widgets.map(missingFrom).find(Boolean);
  return missing ?? (formulasAreMissing(panel) ? "the formulas were not typeset yet" : null);
}

// An editor draws only the lines near the window, and none when it is folded.
function needsPlainCopy(cell, notebook) {
  if (cell.isPlaceholder()) return false;
  if (cell.inputHidden) return cell.model.type !== "code" || isForNumber(cell.model, notebook);
  const lines = cell.model.sharedModel.getSource().split("\n");
  const drawn = cell.node.querySelectorAll(".jp-InputArea-editor .cm-line");
  return !cell.rendered && (drawn.length !== lines.length || cell.node.querySelector(".cm-gap"));
}

function removePrintedParts() {
  for (const part of document.querySelectorAll(".mg-printed, .mg-incomplete")) part.remove();
}

addEventListener("beforeprint", () => {
  removePrintedParts();
  const panel = window.jupyterapp?.shell.currentWidget;
  const expected = isNotebook(panel) || location.pathname.includes("/notebooks/");
  const missing = expected && missingFromPrint(panel);
  if (missing) {
    const notice = `This print is incomplete: ${missing}. Wait a moment, and print again.`;
    document.body.prepend(element("p", { className: "mg-incomplete" }, notice));
  }
  for (const cell of isNotebook(panel) ? panel.content.widgets : [])
    if (needsPlainCopy(cell, panel.content))
      cell.node.prepend(
        element("pre", { className: "mg-printed" }, cell.model.sharedModel.getSource()),
      );
});

addEventListener("afterprint", removePrintedParts);
