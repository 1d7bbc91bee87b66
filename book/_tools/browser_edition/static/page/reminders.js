// What Download tells a student: a missing name, and answers that are not known to be correct.

// In a saved cell whose text changed after its "Correct": the hash of the text that was checked.
const CHECKED_TEXT = "mgcore_checked";

const sourceOf = ({ source }) => [source].flat().join("");
const hashOfCode = (code) => hashOf(code.replace(/#.*/g, "").replace(/\s+$/gm, "").trim());
// The number that a cell's output calls correct, if it does.
const praised = ({ outputs }) => /"Correct: ([^\s"]+)/.exec(JSON.stringify(outputs ?? []))?.[1];

// A file from an earlier edition or another Jupyter has no hash, but a typed number can be compared.
function typesAnotherNumber(cell) {
  const assigned = [...sourceOf(cell).matchAll(/\bmy_answer *\S?=(?!=)([^#\n]*)/g)];
  if (assigned.length !== 1) return false;
  const [typed, shown] = [assigned[0][1].trim(), Number(praised(cell))];
  return typed === "None" || Math.abs(typed - shown) > 1e-3 * Math.abs(shown); // four digits are shown
}

async function markChangedAnswers({ context, sessionContext }) {
  await context.ready;
  const { model } = context;
  if (!isStudents(context)) return;
  const checked = new Map();
  for (const cell of model.toJSON().cells.filter(praised)) {
    const unmarked = typesAnotherNumber(cell) ? "unknown" : hashOfCode(sourceOf(cell));
    checked.set(cell.id, cell.metadata[CHECKED_TEXT] ?? unmarked);
  }
  // At the request, since a student may type on while the cell waits or runs.
  const hear = (_, { msg: { header, metadata, content } }) =>
    header.msg_type === "execute_request" && checked.set(metadata.cellId, hashOfCode(content.code));
  const listen = () => sessionContext.session?.kernel?.anyMessage.connect(hear);
  sessionContext.kernelChanged.connect(listen);
  listen();

  // Only in what is saved. In the model the mark would be a step for Ctrl+Z to undo.
  const plain = model.toJSON.bind(model);
  model.toJSON = () => {
    const notebook = plain();
    for (const cell of notebook.cells) {
      const hash = checked.get(cell.id);
      delete cell.metadata[CHECKED_TEXT];
      if (hash && hash !== hashOfCode(sourceOf(cell)) && praised(cell)) cell.metadata[CHECKED_TEXT] = hash;
    }
    return notebook;
  };
}

// Each cell that checks an answer, with its exercise's label. In format 1 only a heading has that.
function* answersIn(cells) {
  let heading;
  for (const cell of cells) {
    const source = sourceOf(cell);
    const [label] = Object.keys(cell.metadata.mgcore_answer ?? {});
    if (cell.cell_type !== "code") heading = /^### Exercise ([\w.]*\w)/m.exec(source)?.[1] ?? heading;
    else if (label || (heading && /^check\(my_answer, /m.test(source))) yield [label ?? heading, cell];
  }
}

// As the kit reads it: from the name's own cell, or from a copy of that.
function lacksName(cells) {
  const places = cells.filter((cell) => cell.id === "name" || sourceOf(cell).startsWith("**Your name"));
  const written = places.map(sourceOf).join("").replace(/Your name|Double-click here to write it/g, "");
  return places.length > 0 && !/[\p{L}\p{N}]/u.test(written);
}

function remindBeforeHandingIn({ cells }) {
  const answers = [...answersIn(cells)];
  const labels = (which) => answers.flatMap(([label, cell]) => (which(cell) ? [label] : [])).join(", ");
  const changed = labels((cell) => cell.metadata[CHECKED_TEXT]);
  const unchecked = labels((cell) => !praised(cell));
  const remarks = [
    lacksName(cells) && "Your name is missing: write it at the top, and download again.",
    changed && `Exercises that you changed after their Correct: ${changed}. Run them, and download again.`,
    unchecked && `Exercises whose cell does not show Correct: ${unchecked}.`,
  ].filter(Boolean);
  if (remarks.length) say("unchecked", ["Downloaded.", ...remarks].join(" "));
  else withdraw("unchecked");
}

onDocument.push((panel) => isNotebook(panel) && markChangedAnswers(panel));
