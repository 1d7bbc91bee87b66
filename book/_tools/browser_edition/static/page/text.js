// A person's text is shown as it was typed. Markdown would take <a_i a_j> for a tag and hide it,
// and the stars of 2*3*4 for italics. Only the shown form is mended: the source stays as it is.

// While Markdown is parsed, each such sign is replaced by one of Unicode's noncharacters. A
// backslash or an entity would show in code.
const SIGNS = "<*_~[";
const STAND_INS = "\ufdd0\ufdd1\ufdd2\ufdd3\ufdd4";

const TERM = /[\p{L}\p{N})\]}>|⟩'@]/u.source; // Jupyter has put @@1@@ for each formula
const ATTRIBUTE = /[\w:-]+\s*=\s*(?:"[^"]*"|'[^']*'|[^\s"'<>]+)|open|controls/u.source;
const MARKUP = new RegExp(
  [
    /(?<kept>\\.|^```[^]*?^```|<https?:\/\/[^\s<>]+>|https?:\/\/[^\s<>]+|~~+)/u.source,
    `(?<tag><!--[^]*?-->|<(?<end>/?)(?<name>[a-z][a-z\\d]*)(?<more>(?:\\s+(?:${ATTRIBUTE}))*)\\s*/?>)`,
    /[<~]|(?<=\p{L})\[/u.source, // x~N, and E[x](t)
    `(?<=${TERM})\\*+(?=[\\p{L}\\p{N}([{<|⟨√]|[-.]\\d)`,
    `(?<=${TERM})_(?=[\\p{L}\\p{N}({])`,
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
      if (!name || groups.more || /^(br|hr|center)$/.test(name)) places.add(index);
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
    const page = await parser.render(withStandIns(text, isForWords(model) ? undefined : htmlIn(text)));
    const sign = (standIn) => `&#${SIGNS.charCodeAt(STAND_INS.indexOf(standIn))};`;
    return page.replace(/[\ufdd0-\ufdd4]/g, sign);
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
