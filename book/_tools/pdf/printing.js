// Turn the book's single page into the form that printing.py prints.
"use strict";

// Only `typeset` calls MathJax. Its menu and its copies for screen readers would slow the printing.
MathJax.startup = { typeset: false };
Object.assign(MathJax.options, { enableMenu: false, menuOptions: { settings: { assistiveMml: false } } });

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const uniqueIds = new Map();

function uniqueId(element) {
  if (/^equation-\w-\d+$/.test(element.id)) return element.id; // only headings repeat
  if (!uniqueIds.has(element)) uniqueIds.set(element, `place-${uniqueIds.size}`);
  return (element.id = uniqueIds.get(element));
}

// Answers, hints and any folded cell with a result.
function unfold() {
  for (const fold of all("article details"))
    fold.open = !fold.matches(".hide") || fold.matches(".tag_solution *, :has(.cell_output)");
}

// A link names a chapter, a heading in its own chapter, or both as "chapter:heading".
function linkWithinTheBook() {
  const book = document.querySelector("article.bd-article");
  const chapter = (name) => document.getElementById(name)?.nextElementSibling ?? book;
  const targets = all("a.internal, a.image-reference", book).map((link) => {
    const parts = decodeURIComponent(link.hash.slice(1)).split(":");
    const own = link.closest(".toctree-wrapper > section") ?? book;
    const scope = parts[0].startsWith("document-") ? chapter(parts.shift()) : own;
    const selector = parts.length ? `[id="${parts[0]}"]` : "h1, h2";
    return [link, scope.querySelector(selector) ?? book.querySelector(selector) ?? scope];
  });
  for (const [link, target] of targets) link.href = `#${uniqueId(target)}`;
  // Any other file of the site is not beside the PDF.
  for (const link of all("a[href]", book))
    if (link.protocol === "file:" && !link.getAttribute("href").startsWith("#")) link.removeAttribute("href");
}

// The theme lists the chapters. Add their sections, and a place for each page number.
function layOutContents() {
  const contents = document.querySelector("#jb-print-toc nav");
  const entry = (heading) => {
    const link = document.createElement("a");
    link.href = `#${uniqueId(heading)}`;
    link.append(...heading.cloneNode(true).childNodes, document.createElement("output"));
    all(".headerlink, [id]", link).forEach((element) => element.remove());
    return link;
  };
  for (const item of all("li.toctree-l1", contents)) {
    const anchor = item.querySelector("a").getAttribute("href").slice(1);
    const chapter = document.getElementById(anchor).nextElementSibling;
    item.replaceChildren(...all(":scope > h2, :scope > section > h3", chapter).map(entry));
  }
  // A part's name stays with its first chapter.
  for (const part of all("p.caption", contents))
    part.nextElementSibling.firstElementChild.prepend(part);
  const article = document.querySelector("article.bd-article");
  const heading = Object.assign(document.createElement("h2"), { textContent: "Contents" });
  // The welcome page's own heading is the book's title, which goes to the title page.
  const welcome = Object.assign(document.createElement("h2"), { textContent: "Welcome" });
  contents.className = "mg-contents";
  contents.prepend(heading, entry(welcome));
  article.querySelector("h1").after(contents, welcome);
  document.body.className = "bd-content";
  document.body.replaceChildren(article);
}

// Paper cannot scroll.
function shrinkWhatIsTooWide() {
  for (const box of all("div.math, .pst-scrollable-table-container, .cell_output .text_html"))
    for (let size = 95; box.scrollWidth > box.clientWidth + 1 && size >= 50; size -= 5)
      box.style.fontSize = `${size}%`;
}

function addTitlePage({ author, version }) {
  const title = document.querySelector("article.bd-article h1");
  const page = Object.assign(document.createElement("header"), { className: "mg-title-page" });
  const lines = [
    "A companion to “On the strategy frequency problem in batch Minority Games”, " +
      "by A. De Martino, I. Pérez Castillo and D. Sherrington",
    `By ${author}`,
    `Version ${version}, with the solutions to the exercises`,
  ];
  title.before(page);
  page.append(title);
  for (const textContent of lines)
    page.append(Object.assign(document.createElement("p"), { textContent }));
}

// Most formulas are a symbol or two, and come many times. MathJax typesets one of each kind.
async function typeset() {
  const firsts = new Map();
  const repeats = all("span.math").flatMap((formula) => {
    const kind = `${formula.closest("h1, h2, h3, h4, h5")?.tagName} ${formula.textContent}`;
    if (firsts.has(kind)) return [[formula, firsts.get(kind)]];
    firsts.set(kind, formula);
    return [];
  });
  for (const [formula] of repeats) formula.replaceChildren();
  await MathJax.typesetPromise();
  for (const [formula, first] of repeats) formula.append(...first.cloneNode(true).childNodes);
}

async function prepareForPaper(details) {
  document.documentElement.dataset.theme = "light";
  for (const code of all("details.mg-code")) code.remove();
  unfold();
  linkWithinTheBook();
  await MathJax.startup.promise;
  document.getElementById("at-rest").remove();
  await typeset();
  layOutContents();
  addTitlePage(details);
  for (const image of document.images) image.loading = "eager";
  await Promise.all([...document.images].map((image) => image.decode()));
  await document.fonts.ready;
  shrinkWhatIsTooWide();
}

function removeSolutions() {
  for (const solution of all(".tag_solution")) solution.remove();
  const line = document.querySelector(".mg-title-page p:last-child");
  line.textContent = line.textContent.replace(" with ", " without ");
}

function writePageNumbers(pages) {
  for (const link of all(".mg-contents a")) link.lastChild.textContent = pages[link.hash.slice(1)];
}
