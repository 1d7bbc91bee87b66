// A cell that prints without end would freeze the page, and fill the saved notebook. So its
// outputs come in batches, and past a limit only the last few are kept. The cell runs on.

const MOST_LINES = 2000;
const LINE_LENGTH = 200; // a longer line counts as several
const LINES_OF_A_DISPLAY = 10; // a figure or a table counts as so many
const UNBATCHED = 100; // the first messages of a cell, which pass at once
const BATCH_MS = 100;
const TAIL = { outputs: 5, lines: 20 };
const OUTPUTS = ["stream", "display_data", "update_display_data", "clear_output"];
const CUT = `[The output is cut here, at the limit of ${MOST_LINES} lines. If the cell ends, its last lines follow.]`;

// Add an output to a list, in place of any that it makes needless.
function gather(outputs, output) {
  const { type, bundle } = output;
  const last = outputs.at(-1);
  const updated = (one) => one?.type === "update_display_data" && one.bundle.transient?.display_id;
  if (type === "clear_output") outputs.length = 0;
  else if (updated(output) && updated(output) === updated(last)) outputs.pop();
  if (type === "stream" && last?.type === type && last.bundle.name === bundle.name)
    last.bundle.text += bundle.text;
  else outputs.push(output);
}

const withText = (output, text, name = output.bundle.name) => ({
  ...output,
  type: "stream",
  bundle: { name, text },
});

// The outputs of one cell, on their way to `deliver`.
class Outputs {
  count = 0;
  batch = [];
  tail = null; // a list, once the limit is reached
  lines = 0;
  column = 0;

  constructor(deliver) {
    this.deliver = deliver;
  }

  // How much of a text there is room for. A progress bar writes the same line again and again.
  fitting(text) {
    let index = 0;
    for (; index < text.length && this.lines < MOST_LINES; index++) {
      const breaks = text[index] === "\n" || ++this.column > LINE_LENGTH;
      if (breaks) this.lines++;
      if (breaks || text[index] === "\r") this.column = 0;
    }
    return index;
  }

  add(output) {
    const { type, bundle } = output;
    if (type === "clear_output") Object.assign(this, { tail: null, lines: 0, column: 0 });
    if (this.tail) return this.addToTail(output);
    if (type === "stream") {
      const room = this.fitting(bundle.text);
      gather(this.batch, withText(output, bundle.text.slice(0, room)));
      if (room < bundle.text.length) this.cut(withText(output, bundle.text.slice(room)));
    } else if (type === "display_data" && (this.lines += LINES_OF_A_DISPLAY) > MOST_LINES) this.cut(output);
    else gather(this.batch, output);
    if (++this.count <= UNBATCHED) this.flush();
    else this.timer ??= setTimeout(() => this.flush(), BATCH_MS);
  }

  cut(firstLeftOut) {
    this.batch.push(withText(firstLeftOut, `${CUT}\n`, "stderr"));
    this.tail = [firstLeftOut];
    const stop = button("Stop", () => jupyterapp.commands.execute("book:stop"));
    say("flood", "A cell prints too much, so its output is cut. If it does not end, press ", stop);
  }

  addToTail(output) {
    gather(this.tail, output);
    if (this.tail.length > TAIL.outputs) this.tail.shift();
    const { type, bundle } = this.tail.at(-1);
    const most = TAIL.lines * LINE_LENGTH;
    if (type === "stream" && bundle.text.length > 2 * most) bundle.text = bundle.text.slice(-most);
  }

  flush() {
    this.timer = clearTimeout(this.timer);
    this.batch.splice(0).forEach(this.deliver);
  }

  end() {
    const lastLines = (text) =>
      text.slice(-TAIL.lines * LINE_LENGTH).split("\n").slice(-TAIL.lines - 1).join("\n");
    for (const output of this.tail ?? [])
      this.batch.push(output.type === "stream" ? withText(output, lastLines(output.bundle.text)) : output);
    this.flush();
    withdraw("flood");
  }
}

// This hears the worker before JupyterLite does, and passes the outputs on as new events.
function limitOutputs(worker) {
  const deliver = (_kernelMessage) =>
    worker.dispatchEvent(new MessageEvent("message", { data: { _kernelMessage } }));
  let outputs = null;
  const end = () => (outputs = void outputs?.end());
  worker.addEventListener("message", (event) => {
    if (!event.isTrusted) return;
    const { _kernelMessage: message, id, pythonDied } = event.data ?? {};
    if (OUTPUTS.includes(message?.type)) {
      event.stopImmediatePropagation();
      (outputs ??= new Outputs(deliver)).add(message);
    } else if (id || pythonDied || message?.type.startsWith("execute_")) end(); // an id marks a reply
    else outputs?.flush();
  });
  const terminate = worker.terminate.bind(worker);
  worker.terminate = () => (end(), terminate());
}
