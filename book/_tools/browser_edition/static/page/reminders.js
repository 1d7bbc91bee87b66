// What a student should know before handing in: words that show wrongly, and unchecked answers.

const SHOWN_AS_TYPED = /\$[^$]*(\$|$)|`[^`]*(`|$)|\\./g;
const READ_AS_FORMAT = /[\w)]\*+[\w(].*[\w)]\*+[\w(]|<[a-z][a-z\d]*>/is;

// Markdown takes the stars of 2*3*4 for italics, and <a> for a tag.
function watchFormulas({ context: { model } }) {
  const isMisread = (cell) =>
    cell.id.endsWith("-words") &&
    READ_AS_FORMAT.test(cell.sharedModel.getSource().replace(SHOWN_AS_TYPED, " "));
  let told = false;
  model.contentChanged.connect(() => {
    const misread = [...model.cells].some(isMisread);
    if (misread === told) return;
    told = misread;
    if (!misread) return withdraw("formulas");
    say("formulas", "Put formulas between dollar signs, as in $2*3$. Elsewhere * and <a> vanish.");
  });
}

function nameUncheckedAnswers({ context }) {
  if (!isStudents(context)) return;
  const showsCorrect = ({ outputs }) => JSON.stringify(outputs.toJSON()).includes("Correct: ");
  const labels = [...context.model.cells]
    .filter((cell) => cell.type === "code" && !showsCorrect(cell))
    .flatMap((cell) => Object.keys(cell.getMetadata("mgcore_answer") ?? {}));
  if (!labels.length) return withdraw("unchecked");
  say("unchecked", `Downloaded. Exercises whose cell does not show Correct: ${labels.join(", ")}.`);
}

onDocument.push((panel) => isNotebook(panel) && watchFormulas(panel));
