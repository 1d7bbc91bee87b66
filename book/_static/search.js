// Changes to Sphinx's search page: the order of the results, and the passage under each.
"use strict";

(() => {
  const WORDS = { before: 15, after: 25 };
  const PASSAGES = "p:not(td p, th p), tr, h1, h2, h3, dt, div.math, pre";
  const LEFT_OUT = ".mg-code, .mg-note, .headerlink, .viewcode-link, .paper-only, summary";
  const stemmer = new Stemmer();
  const stems = (text) => splitQuery(text.toLowerCase()).map((word) => stemmer.stemWord(word));
  const asked = stems(new URLSearchParams(location.search).get("q") ?? "").join(" ");
  const isAsked = (term) => stems(term).join(" ") === asked;
  const isDefinition = (node) => node.nodeName === "EM" && isAsked(node.textContent);
  const definingChapter = DEFINITIONS.find(([term]) => isAsked(term))?.[1];

  // Otherwise "TTI" finds a heading with "setting" before a page with the word itself.
  Scorer.partialTitle = Scorer.term - 1;

  // First the chapter that defines the term, and an object's property after the pages that
  // explain it. Of equal results the notation comes first, and then the chapters in order.
  Scorer.score = ([page, , anchor, description, score]) => {
    if (page === definingChapter && !anchor) return Number.MAX_SAFE_INTEGER;
    if (/property|attribute/.test(description ?? "")) return Scorer.term - 1;
    const place = page.endsWith("/notation") ? 0 : Number(page.match(/\/(\d\d)_/)?.[1] ?? 99);
    return score - place / 100;
  };

  // "72", "(72)" and "eq. 72" ask for the paper's equation, and "eq. (4.2)" for ours.
  function equationsFor(query) {
    const filler = /\b(the|paper|s|in|of|formula|equations?|eq[ns]?)(?![a-z])/g;
    const wanted = splitQuery(query.toLowerCase().replace(filler, " ")).join(" ");
    const { docnames, titles, filenames } = Search._index;
    return EQUATIONS.filter(([number]) => number.toLowerCase() === wanted).map(([number, page, anchor]) => {
      const index = docnames.indexOf(page);
      const name = number.includes(".") ? "Equation" : "The paper's equation";
      return [page, `${name} (${number}): ${titles[index]}`, `#${anchor}`, null, 0, filenames[index]];
    });
  }

  const performSearch = Search._performSearch;
  Search._performSearch = (query, ...terms) => {
    // Sphinx looks words up in plain objects, which inherit a "constructor".
    const bare = Object.create(null, { hasOwnProperty: { value: Object.prototype.hasOwnProperty } });
    for (const words of [Search._index.terms, Search._index.titleterms]) Object.setPrototypeOf(words, bare);
    return [...performSearch(query, ...terms), ...equationsFor(query).reverse()]; // the best is last
  };

  // How many of the terms a text has. A number counts double, and a part of a word half.
  function termsIn(text, terms) {
    const words = stems(text);
    const forms = words.flatMap((word) => [word, word.replaceAll("_", ""), ...word.split("_")]);
    const count = (term) => {
      if (term.includes(".")) return words.some((word) => word.startsWith(term)) ? 2 : 0;
      if (forms.includes(term)) return 1;
      return term.length > 2 && words.some((word) => word.includes(term)) ? 0.5 : 0;
    };
    return terms.reduce((sum, term) => sum + count(term), 0);
  }

  // The one with the most terms. Among those, a definition is best, and code is worst.
  function bestPassage(root, terms) {
    const worth = (passage) => {
      const found = termsIn(passage.textContent, terms);
      if (found === 0) return 0;
      const defines = [...passage.querySelectorAll("em")].some(isDefinition);
      return found + (defines ? 0.4 : 0) - (passage.matches("p:not(.mg-numbers), tr") ? 0 : 0.4);
    };
    const passages = [...root.querySelectorAll(PASSAGES)];
    const worths = passages.map(worth);
    const most = Math.max(...worths);
    return most > 0 ? passages[worths.indexOf(most)] : root.querySelector("p");
  }

  // Words, each with the space after it, and whole formulas and defined terms.
  function pieces(node) {
    if (node.nodeType === Node.TEXT_NODE) return node.data.match(/\S+\s*|\s+/g) ?? [];
    if (node.matches?.(".math") || isDefinition(node)) return [node.cloneNode(true)];
    const inner = [...node.childNodes].flatMap(pieces);
    const endsACell = node.matches?.("td, th") && node.textContent && node.nextElementSibling;
    return endsACell ? [...inner, " — "] : inner;
  }

  function quote(passage, terms) {
    const all = pieces(passage);
    const found = all.map((piece) => termsIn(piece.textContent ?? piece, terms));
    const start = Math.max(0, found.indexOf(Math.max(...found)) - WORDS.before);
    const end = start + WORDS.before + WORDS.after;
    const summary = Object.assign(document.createElement("p"), { className: "context" });
    summary.append(start ? "… " : "", ...all.slice(start, end), end < all.length ? "…" : "");
    return summary;
  }

  Search.makeSearchSummary = (html, keywords, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    page.querySelectorAll(LEFT_OUT).forEach((element) => element.remove());
    const root = page.getElementById(anchor.slice(1)) ?? page.querySelector("article");
    const passage = root.matches("div.math, table, p") ? root : (bestPassage(root, [...keywords]) ?? root);
    const summary = quote(passage, [...keywords]);
    // Sphinx puts it in the list as soon as this returns.
    queueMicrotask(async () => {
      summary.parentNode.querySelector("a").hash ||= passage.closest("section[id]")?.id ?? "";
      await window.MathJax?.startup?.promise;
      window.MathJax?.typesetPromise?.([summary]);
    });
    return summary;
  };
})();
