// A person's text is shown as it was typed. Markdown would take <a_i a_j> for a tag and hide it,
// and the stars of 2*3*4 for italics. Only the shown form is mended: the source stays as it is.

// While Markdown is parsed, each such sign is replaced by one of Unicode's noncharacters. A
// backslash or an entity would show in code.
const SIGNS = "<*_~[";
const STAND_INS = "\ufdd0\ufdd1\ufdd2\ufdd3\ufdd4";

// How a factor may end. Jupyter has put @@1@@ for each formula.
const TERM = /[\p{sc=Latin}\p{sc=Greek}\p{N})\]}>|⟩'@]/u.source;
const ATTRIBUTE = /[\w:-]+\s*=\s*(?:"[^"]*"|'[^']*'|[^\s"'<>]+)|open|controls|checked|nowrap/u.source;
const MARKUP = new RegExp(
  [
    /(?<kept>\\.|^```[^]*?^```|<https?:\/\/[^\s<>]+>|https?:\/\/[^\s<>]+|~~+)/u.source,
    `(?<tag><!--[^]*?-->|<(?<end>/?)(?<name>[a-z][a-z\\d]*)(?<more>(?:\\s+(?:${ATTRIBUTE}))*)\\s*/?>)`,
    /[<~]|(?<=\p{L})\[|(?<=\^)\*/u.source, // x~N, E[x](t) and x^*
    `(?<=${TERM})\\*+(?=[\\p{L}\\p{N}([{<|⟨√]|[-.]\\d)`,
    /(?<=[)\]}>|⟩'@])_(?=[\p{L}\p{N}({])/u.source, // <x>_t
  ].join("|"),
  "gimu",
);

// Where the tags begin that are HTML, and not averages such as <p>: they are closed, or have
// attributes, or need neither.
function htmlIn(text) {
  const [places, unclosed] = [new Set(), []];
  for (const { index, groups } of text.matchAll(MARKUP)) {
    if (!groups.tag) continue;
    const name = groups.name?.toLowerCase();
    if (groups.end) {
      const last = unclosed.findLastIndex((tag) => tag.name === name);
      if (last >= 0) places.add(index).add(unclosed.splice(last, 1)[0].index);
    } else {
      unclosed.push({ name, index });
      if (!name || groups.more || /^(br|hr|center|li|t[dhr])$/.test(name)) places.add(index);
    }
  }
  return places;
}

function withStandIns(text, html = new Set()) {
  return text.replace(MARKUP, (found, ...rest) => {
    const [index, , { kept, tag }] = rest.slice(-3);
    if (kept || html.has(index)) return found;
    if (tag) return STAND_INS[0] + withStandIns(found.slice(1));
    return STAND_INS[SIGNS.indexOf(found[0])].repeat(found.length);
  });
}

// A student's name and reasoning hold no HTML at all, as for the marker.
function parserFor(model, parser) {
  async function render(text) {
    const html = isForWords(model) ? new Set() : htmlIn(text);
    const page = await parser.render(withStandIns(text, html));
    const sign = (found) => `&#${SIGNS.charCodeAt(STAND_INS.indexOf(decodeURI(found)))};`;
    return page.replace(/[\ufdd0-\ufdd4]|%EF%B7%9[0-4]/g, sign); // the latter in a link's address
  }
  return { ...parser, render };
}

// All notebooks share one factory. A cell is drawn as it is made, so it cannot be changed later.
onDocument.push((panel) => {
  const factory = isNotebook(panel) && panel.content.contentFactory;
  if (!factory || Object.hasOwn(factory, "createMarkdownCell")) return;
  const plain = factory.createMarkdownCell.bind(factory);
  factory.createMarkdownCell = ({ rendermime, ...options }) => {
    const markdownParser = parserFor(options.model, rendermime.markdownParser);
    return plain({ ...options, rendermime: rendermime.clone({ markdownParser }) });
  };
});
