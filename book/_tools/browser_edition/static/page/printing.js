// An editor draws only the lines near the window, so a long cell is printed as plain text.
// The rest of printing is in book.css.

addEventListener("beforeprint", () => {
  const panel = window.jupyterapp?.shell.currentWidget;
  for (const cell of isNotebook(panel) ? panel.content.widgets : []) {
    const source = cell.model.sharedModel.getSource();
    const editor = cell.node.querySelector(".cm-editor");
    const whole = editor?.querySelectorAll(".cm-line").length === source.split("\n").length;
    if (editor && (!whole || editor.querySelector(".cm-gap")))
      editor.before(element("pre", { className: "mg-printed" }, source));
  }
});

addEventListener("afterprint", () => {
  for (const copy of document.querySelectorAll(".mg-printed")) copy.remove();
});
