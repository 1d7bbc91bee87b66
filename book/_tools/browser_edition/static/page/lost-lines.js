// After "select all" and a number, an exercise's cell would only repeat it, and earn nothing.

const CHECKS = /\bcheck(_exercise)?\(/;
const NAMES_ANSWER = /^\s*my_answer\b/m;
const NO_VALUE = /^($|[\s#)\]]|(print|import|from)\b)|=/;

// The name and the call of what checks a cell, or nothing. In format 1 the key is in the call.
function checkOf(model) {
  const [label] = Object.keys(model.getMetadata("mgcore_answer") ?? {});
  if (label) return ["check_exercise", `check_exercise(my_answer, ${JSON.stringify(label)})`];
  const call = /^check\(my_answer, .*/m.exec(model.sharedModel.getSource());
  return call ? ["check", call[0]] : [];
}

function withLines(typed, [name, call]) {
  const lines = typed.trim().split("\n");
  if (!NAMES_ANSWER.test(typed))
    lines.push(`my_answer = ${NO_VALUE.test(lines.at(-1)) ? "None" : lines.pop()}`);
  const imports = ["import numpy as np", "import mgcore as mg"];
  if (name) imports.push(`from mgcore.exercises import ${name}`);
  const parts = [imports.filter((line) => !lines.includes(line)), lines, [call]];
  return parts.map((part) => part.join("\n").trim()).filter(Boolean).join("\n\n");
}

async function offerLostLines({ content: notebook, context }) {
  await context.ready;
  const answers = () =>
    [...context.model.cells].filter((cell) => cell.type === "code" && isForNumber(cell, notebook));
  const checks = new Map(answers().map((model) => [model.id, checkOf(model)]));
  let offered;

  function hasLostLines({ id, sharedModel }) {
    const source = sharedModel.getSource();
    return !CHECKS.test(source) && (checks.get(id)?.length || !NAMES_ANSWER.test(source));
  }

  function restore() {
    const { id, sharedModel } = offered;
    notebook.activeCellIndex = [...context.model.cells].indexOf(offered);
    notebook.scrollToItem(notebook.activeCellIndex);
    sharedModel.setSource(withLines(sharedModel.getSource(), checks.get(id) ?? []));
    jupyterapp.commands.execute("notebook:run-cell");
  }

  function look() {
    const damaged = answers().find(hasLostLines);
    if (damaged === offered) return;
    offered = damaged;
    if (!damaged) return withdraw("lines");
    say(
      "lines",
      "An exercise's cell has lost the lines that name and check its answer. ",
      button("Put them back around what I typed", restore),
    );
  }

  context.model.contentChanged.connect(look);
  look();
}

onDocument.push((panel) => isNotebook(panel) && offerLostLines(panel));
