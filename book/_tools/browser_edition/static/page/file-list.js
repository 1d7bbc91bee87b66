// Keep the list of files up to date.

const fileList = () => service("@jupyterlab/filebrowser-extension:default-file-browser");

// A refresh that came on the way to the top folder, whose path is "", would return to the last one.
function refreshWithoutReturning(model) {
  const { cd } = model;
  model.cd = (path = ".") => cd.call(model, path === "." && model._pendingPath === "" ? "/" : path);
}

if (location.pathname.includes("/tree/"))
  onApplication.push(({ restored }) =>
    restored.then(async () => {
      const { model } = await fileList();
      refreshWithoutReturning(model);
      // Python writes in another tab, and the list would show its files up to ten seconds later.
      addEventListener("focus", () => model.refresh());
    }),
  );
