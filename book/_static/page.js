// Two changes to the theme, for every page.
"use strict";

// Paper is white, so a page is printed in the light theme.
(() => {
  const { dataset } = document.documentElement;
  let onScreen = null;
  const toPaper = () => {
    onScreen ??= dataset.theme;
    dataset.theme = "light";
  };
  const toScreen = () => {
    dataset.theme = onScreen ?? dataset.theme;
    onScreen = null;
  };
  // Browsers differ in which of the two they announce.
  addEventListener("beforeprint", toPaper);
  addEventListener("afterprint", toScreen);
  matchMedia("print").addEventListener("change", ({ matches }) => (matches ? toPaper() : toScreen()));
})();

// On a phone the lists of contents are dialogs, which would stay over the chosen section.
document.addEventListener("click", ({ target }) =>
  target.closest("dialog[id$=sidebar-modal] a[href]")?.closest("dialog").close(),
);
