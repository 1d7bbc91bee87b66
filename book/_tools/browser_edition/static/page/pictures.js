// Sliders live in Python. When that has gone, show the picture that was stored beside them.

const WIDGET = "application/vnd.jupyter.widget-view+json";

function showStills({ content }) {
  for (const cell of content.widgets) {
    const outputs = cell.model.outputs?.toJSON() ?? [];
    if (!outputs.some(({ data }) => data?.[WIDGET] && data["image/png"])) continue;
    for (const output of outputs) if (output.data?.["image/png"]) delete output.data[WIDGET];
    cell.model.outputs.fromJSON(outputs);
  }
  // The book's own notebooks come with stills too.
  for (const cell of content.widgets) {
    const { model } = cell;
    if (model.type !== "code" || !model.sharedModel.getSource().includes("Explorer(")) continue;
    cell.addClass("mg-still");
    model.outputs.changed.connect(function revived() {
      cell.removeClass("mg-still");
      model.outputs.changed.disconnect(revived);
    });
  }
}

onDocument.push(async (panel) => {
  if (!isNotebook(panel)) return;
  await panel.context.ready;
  const { dirty } = panel.model;
  showStills(panel);
  panel.model.dirty = dirty;
  panel.sessionContext.statusChanged.connect((_, status) => {
    if (status === "restarting") showStills(panel);
  });
});
