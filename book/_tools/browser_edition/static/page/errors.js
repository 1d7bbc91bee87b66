// After an error: lead to its cell, and advise "Run all" only where that would help.

const codeIn = ({ model }) => model.sharedModel.getSource();

// Its end, where the error is.
async function reveal({ content: notebook }, cell) {
  const index = notebook.widgets.indexOf(cell);
  if (index < 0) return;
  notebook.deselectAll();
  notebook.activeCellIndex = index; // which also opens a collapsed heading above it
  await new Promise((drawn) => setTimeout(drawn, 200));
  cell.node.scrollIntoView({ block: "end" });
}

const wayTo = (panel, cell) => (cell ? [" ", button("Show the cell", () => reveal(panel, cell))] : []);

function nameOf({ content }, cell) {
  const [exercise] = Object.keys(cell.model.getMetadata("mgcore_answer") ?? {});
  const cells = content.widgets.filter(({ model }) => model.type === "code");
  return exercise ? `exercise ${exercise}` : `cell ${cells.indexOf(cell) + 1} of ${cells.length}`;
}

// A guess, which may take a function's own variable for the notebook's.
function defines(source, name) {
  const word = `(?<![\\p{L}\\p{N}_.])${name}(?![\\p{L}\\p{N}_])`;
  const names = "[\\p{L}\\p{N}_,* ]*";
  const ways = [
    `(^|;) *[([]?${names}${word}${names}[)\\]]? *(:[^=\\n]*)?=(?!=)`,
    `\\b(def|class|as|for|import) ${names}${word}`,
    `\\bimport (\\*|\\([^)]*${word})`,
  ];
  return new RegExp(ways.join("|"), "mu").test(source.replace(/#.*/g, ""));
}

// `ran` holds the text with which each cell has last run in this Python, and `stop` the cell
// and the text at which a run of several has failed.
function adviseOnName(panel, cell, { evalue }, { ran, stop }) {
  const name = /^name '([\p{L}\p{N}_]+)' is not defined/u.exec(evalue)?.[1];
  const { widgets } = panel.content;
  const above = widgets.slice(0, widgets.indexOf(cell)).filter(({ model }) => model.type === "code");
  const waiting = above.filter((other) => ran.get(other) !== codeIn(other));
  if (!name || !waiting.some((other) => defines(codeIn(other), name))) return;
  const start = `“${name}” is defined in a cell above, which has not run`;
  if (above.includes(stop?.cell) && codeIn(stop.cell) === stop.code)
    say(
      "error",
      `${start}. Mend the error in ${nameOf(panel, stop.cell)} first.`,
      ...wayTo(panel, stop.cell),
    );
  else
    say(
      "error",
      `${start} since Python started. To run it, press `,
      button("Run all", () => jupyterapp.commands.execute("book:run-all")),
    );
}

function leadToError(panel, cell, cancelled) {
  const rest = cancelled ? ", so the cells after it were not run" : "";
  say("error", `There is an error in ${nameOf(panel, cell)}${rest}.`, ...wayTo(panel, cell));
  if (panel.content.mode !== "edit") reveal(panel, cell); // never away from someone who is typing
}
