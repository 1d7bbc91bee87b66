// What a person types goes into a cell, and in the student edition is never taken for a shortcut.

// What the first key replaces, in the cells that a student fills in.
const PLACEHOLDER =
  /(\*Double-click here to write it\.[^*\n]*\*)|(?:^my_answer =|return(?= None +# Replace)) (None)\b(?! if )/m;
const OWN_ACTION = "a, button, summary, input, select";

function placeholderOf(cell) {
  const found = PLACEHOLDER.exec(cell.model.sharedModel.getSource());
  if (!found) return null;
  const end = found.index + found[0].length;
  return { start: end - (found[1] ?? found[2]).length, end };
}

function select({ editor }, { start, end }) {
  editor.setSelection({ start: editor.getPositionAt(start), end: editor.getPositionAt(end) });
}

// All at once, since a phone shows its keyboard only for a focus that comes within the tap.
function openEditor(notebook, cell) {
  const { length } = cell.model.sharedModel.getSource();
  notebook.deselectAll();
  notebook.activeCellIndex = notebook.widgets.indexOf(cell);
  cell.inputHidden = false;
  notebook.mode = "edit";
  cell.editor.focus();
  select(cell, { start: 0, end: 0 }); // the editor tells the browser only of a caret that moves
  select(cell, placeholderOf(cell) ?? { start: length, end: length });
}

function takeClicks(panel) {
  const { content: notebook } = panel;
  const cellAt = (target) => notebook.widgets.find(({ node }) => node.contains(target));
  const listen = (kind, action) => panel.node.addEventListener(kind, action, true); // before Jupyter
  let finger = false;
  let opened = false; // by an earlier tap of this double tap

  listen("pointerdown", ({ pointerType }) => (finger = pointerType !== "mouse"));
  listen("click", ({ target }) => {
    const cell = cellAt(target);
    if (!cell || opened || target.closest(OWN_ACTION)) return;
    if (cell.rendered) {
      opened = finger && isForWords(cell.model);
      if (opened) openEditor(notebook, cell);
    } else if (cell.editor?.hasFocus()) {
      const blank = placeholderOf(cell);
      const { start, end } = cell.editor.getSelection();
      const [from, to] = [start, end].map((place) => cell.editor.getOffsetAt(place));
      const inside = blank && from === to && blank.start <= from && from <= blank.end;
      // A finger is less exact, and the editor hears of its caret only after the click.
      const tapped = finger && blank && PLACEHOLDER.test(target.closest(".cm-line")?.textContent);
      if (inside || tapped) select(cell, blank);
    }
  });
  // The second tap would land in the editor and select a word, which the first key would replace.
  listen("mousedown", (event) => {
    opened &&= event.detail > 1;
    if (opened) swallow(event);
  });
  listen("dblclick", (event) => {
    const cell = cellAt(event.target);
    if (opened) return swallow(event);
    if (!cell?.rendered) return;
    event.stopPropagation();
    if (cell.readOnly || event.target.closest(OWN_ACTION)) return;
    openEditor(notebook, cell);
    opened = true;
  });
}

function swallow(event) {
  event.preventDefault();
  event.stopPropagation();
}

function isText(event) {
  const { key = "", ctrlKey, metaKey, altKey } = event;
  const command = (ctrlKey || metaKey || altKey) && !event.getModifierState?.("AltGraph");
  return !command && /^(\S|Dead|Process)$/u.test(key);
}

// Outside an editor Jupyter reads letters as commands: x cuts a cell, and m converts it.
function takeKey(event) {
  const panel = window.jupyterapp?.shell.currentWidget;
  if (!isNotebook(panel) || !isStudents(panel.context) || !isText(event)) return;
  const { content: notebook } = panel;
  const { target, key } = event;
  const here = target === document.body || panel.node.contains(target);
  if (!here || target.matches(":read-write")) return;
  event.stopPropagation();
  const cell = notebook.activeCell;
  if (!cell?.editor || cell.readOnly || target.matches("select")) return;
  // The browser then puts this very key into the editor.
  if (isForWords(cell.model) || (placeholderOf(cell) && /[\d.−-]/.test(key)))
    openEditor(notebook, cell);
  else say("typing", "No cell is open for typing. Double-click the place where you want to write.");
}

addEventListener("keydown", takeKey, true);
// Not at the click, since the page would move under the pointer.
addEventListener("keyup", ({ target }) => target.isContentEditable && withdraw("typing"));

onApplication.push(({ shell }) => {
  replacedCommands["notebook:enter-edit-mode"] = (plain) => {
    const { content: notebook } = shell.currentWidget;
    const cell = notebook.activeCell;
    return cell?.editor && placeholderOf(cell) ? openEditor(notebook, cell) : plain();
  };
});

onDocument.push((panel) => isNotebook(panel) && takeClicks(panel));
