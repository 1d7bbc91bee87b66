// In the student edition, no slip removes, merges or converts a cell of an exercise.
//
// Marking finds these cells by their ids, which every released notebook has. Jupyter's own mark
// "deletable" is not in all of them, and does not stop a merge or a change of type.

const isForWords = ({ id }) => id === "name" || id.endsWith("-words");

function isForNumber({ id, metadata }, notebook) {
  if (isForWords({ id })) return false;
  const marked = metadata.nbgrader?.solution && metadata.nbgrader.grade_id === id;
  return marked || notebook.widgets.some(({ model }) => model.id === `${id}-words`);
}

// The type that a cell must keep, if an exercise needs it.
function neededAs(model, notebook) {
  if (isForNumber(model, notebook) || model.id === "keys") return "code";
  const statement = model.type === "markdown" && /^### Exercise/m.test(model.sharedModel.getSource());
  return statement || isForWords(model) ? "markdown" : null;
}

// `type` is what the cells would become. A cell that was converted earlier may be converted back.
function refuses({ content: notebook, context }, { type, neighbour } = {}) {
  if (!isStudents(context)) return false;
  const cells = notebook.widgets.filter((cell) => notebook.isSelectedOrActive(cell));
  if (neighbour && cells.length === 1)
    cells.push(notebook.widgets[notebook.activeCellIndex + neighbour]);
  const types = cells.map((cell) => cell && neededAs(cell.model, notebook));
  if (types.every((needed) => !needed || needed === type)) return false;
  say("cells", "The exercises need that cell, so it stays as it is. You can still write in it.");
  return true;
}

const CHANGES = {
  "cut-cell": {},
  "delete-cell": {},
  "paste-and-replace-cell": {},
  "split-cell-at-cursor": {},
  "merge-cells": { neighbour: 1 },
  "merge-cell-below": { neighbour: 1 },
  "merge-cell-above": { neighbour: -1 },
  "change-cell-to-code": { type: "code" },
  "change-cell-to-markdown": { type: "markdown" },
  "change-cell-to-raw": {},
};
for (const level of [1, 2, 3, 4, 5, 6]) CHANGES[`change-cell-to-heading-${level}`] = {};

onApplication.push(({ commands, shell }) => {
  const undo = () => commands.execute("notebook:undo-cell-action");
  let offer; // the button that brings back a removed cell
  // Jupyter's Ctrl+Z would take back the last words of whichever cell is now selected.
  replacedCommands["notebook:undo"] = (plain) =>
    offer?.isConnected && shell.currentWidget.content.mode === "command" ? undo() : plain();
  for (const [name, change] of Object.entries(CHANGES))
    replacedCommands[`notebook:${name}`] = async (plain) => {
      const panel = shell.currentWidget;
      if (!isNotebook(panel) || !isStudents(panel.context)) return plain();
      if (refuses(panel, change)) return;
      const before = panel.content.widgets.length;
      panel.model.sharedModel.undoManager.stopCapturing(); // or Undo also takes back what came just before
      await plain();
      if (panel.content.widgets.length >= before) return;
      offer = button("Undo", undo);
      say("cells", "A cell was removed. ", offer);
    };
});

// The toolbar's list of types uses no command.
function chooseType(event) {
  const { target } = event;
  const panel = target.closest(".jp-Notebook-toolbarCellType") && jupyterapp.shell.currentWidget;
  if (!panel || !refuses(panel, { type: target.value })) return;
  event.stopPropagation();
  target.value = panel.content.activeCell.model.type;
}

addEventListener("change", chooseType, true);

onDocument.push(
  (panel) => isNotebook(panel) && panel.model.cells.changed.connect(() => withdraw("cells")),
);
