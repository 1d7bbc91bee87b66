// Say so, in place of the page, where the edition cannot work at all.

function canStore() {
  try {
    localStorage.getItem("mgcore");
    return Boolean(indexedDB);
  } catch {
    return false;
  }
}

function obstacle() {
  if (location.protocol === "file:")
    return [
      "A browser does not start Python from a file on the disk. In the site's folder, run " +
        "“python -m http.server”, and open http://localhost:8000/",
    ];
  if (!canStore() && window.top !== window)
    return [
      "Inside this page, your browser does not let the notebook save your work. ",
      link("Open it in its own tab", location.href),
    ];
  if (!canStore())
    return [
      "Your browser does not let this site save your work. Allow cookies and site data for it, " +
        "and reload the page.",
    ];
  if (!window.WebAssembly || !window.DecompressionStream)
    return ["Python cannot run here: this browser is too old, or has WebAssembly switched off."];
}

const words = obstacle();
if (words) {
  window.stop();
  const message = element("p", { role: "alert" }, ...words);
  message.style.cssText = "max-width: 36em; margin: 3em auto; padding: 1em; font: 18px/1.5 system-ui";
  document.documentElement.replaceChildren(
    element(
      "head",
      {},
      element("title", {}, "The notebook cannot open here"),
      element("meta", { name: "viewport", content: "width=device-width" }),
      element("meta", { name: "color-scheme", content: "light dark" }),
    ),
    element("body", {}, message),
  );
  return;
}
