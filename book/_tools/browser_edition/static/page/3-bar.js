// The bar above the page: which edition this is, what Python is doing, and any messages.

const bar = {
  edition: element("strong", { className: "mg-edition" }),
  back: link("Back to the book", new URL("../index.html", root)),
  status: element("span", { className: "mg-python", role: "status" }),
  messages: element("div"),
};

// A message stays until it is closed, or another on the same topic replaces it.
function say(topic, ...parts) {
  withdraw(topic);
  const message = element(
    "p",
    { className: "mg-message", role: "alert" },
    element("span", {}, ...parts),
    button("Close", () => withdraw(topic)),
  );
  message.dataset.topic = topic;
  bar.messages.append(message);
}

function withdraw(topic) {
  bar.messages.querySelector(`[data-topic="${topic}"]`)?.remove();
}

// A student's file is known by its folder, or elsewhere by its cells for the reasoning.
function isStudents({ path, model }) {
  return path.startsWith(STUDENT) || [...(model.cells ?? [])].some(({ id }) => /-words$/.test(id));
}

async function nameEdition(context) {
  const student = isStudents(context);
  document.body.dataset.edition = student ? "student" : "book";
  bar.edition.textContent = student ? "Student edition" : "Book edition, with solutions";
  // A chapter's page on the site shows the solutions, so a student goes to the welcome page.
  const own = !student && context.path.endsWith(".ipynb") && (await published(context.path));
  const page = own ? `book/${context.path.replace(/ipynb$/, "html")}` : "index.html";
  bar.back.href = new URL(`../${page}`, root);
}

addEventListener("DOMContentLoaded", () => {
  const line = element("div", { className: "mg-line" }, bar.edition, bar.back, bar.status);
  const header = element("header", { className: "mg-bar" }, line, bar.messages);
  document.body.prepend(header);
  new ResizeObserver(() =>
    requestAnimationFrame(() => {
      document.body.style.setProperty("--mg-bar-height", `${header.offsetHeight}px`);
      dispatchEvent(new Event("resize")); // JupyterLite lays itself out only then
    }),
  ).observe(header);
});

onApplication.push(({ shell }) =>
  shell.currentChanged.connect(() => {
    const context = shell.currentWidget?.context;
    if (context?.isReady) nameEdition(context);
  }),
);
onDocument.push(({ context }) => context.ready.then(() => nameEdition(context)));
