// A link from the site names an explorer and its position. Draw it there, so that it can be saved.

const figureQuery = new URLSearchParams(location.search);

onDocument.push(async (panel) => {
  const name = figureQuery.get("figure");
  if (!/^[\w-]+$/.test(name ?? "") || panel.context.path !== figureQuery.get("path")) return;
  await panel.context.ready;
  const { content, sessionContext } = panel;
  const cells = content.widgets.filter(({ model }) => model.type === "code");
  const source = ({ model }) => model.sharedModel.getSource();
  const call = new RegExp(`Explorer\\(\\s*["']${name}["']`);
  const last = cells.findIndex((cell) => call.test(source(cell)));
  if (last < 0) return say("figure", `Your copy of this chapter has no figure named “${name}”.`);
  const isNeeded = (cell) =>
    /^(from|import) mgcore\b|Explorer\(/m.test(source(cell)) ||
    cell.model.getMetadata("tags")?.includes("for-explorers");
  const position = [...figureQuery].filter(([key]) => key.startsWith(`${name}.`));
  const reveal = () => content.scrollToItem(content.widgets.indexOf(cells[last]), "end").catch(() => {});
  say("figure", "Python is drawing the figure at your position. Then press SVG, below it.");
  reveal();
  await whenConnected(panel, () => {});
  // Twice, so that the address's words reach Python as a string, and never as code.
  const text = JSON.stringify(JSON.stringify(position));
  const code = `__import__("mgcore.figures.live").figures.live.openings.update(__import__("json").loads(${text}))`;
  sessionContext.session.kernel.requestExecute({ code, silent: true });
  for (const cell of cells.slice(0, last + 1).filter(isNeeded)) {
    content.activeCellIndex = content.widgets.indexOf(cell);
    await jupyterapp.commands.execute("notebook:run-cell");
  }
  reveal();
  say("figure", "Press SVG, below the figure, and then the link that appears.");
});
