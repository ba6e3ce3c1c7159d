import MiniSearch from "minisearch";
import type { Tool, ToolDescription } from "./tool.js";

export type Search = (query: string, limit: number) => (ToolDescription & { name: string })[];

const STOP_WORDS = new Set(
  `a about all an and another any are as at be by can did do does for from how i in into is it its
  me much my of on or our some that the their this to was we what which who with you your`.split(
    /\s+/,
  ),
);

/** What people say, and the verbs that APIs use for it. Nothing here belongs to one API. */
const VERBS: Record<string, string> = {
  create: "add make new post publish start submit write",
  get: "fetch read retrieve see show view",
  list: "browse see show what which who",
  update: "change edit modify rename set",
  delete: "destroy drop erase remove",
  search: "find look query",
};
const SYNONYM_WEIGHT = 0.6;

/** Ranks tools by BM25 over their names, titles, descriptions and keywords. */
export async function createSearch(tools: Tool[]): Promise<Search> {
  const entries = await Promise.all(
    tools.map(async (tool, id) => ({ ...(await tool.describe()), name: tool.name, id })),
  );
  const index = new MiniSearch({
    fields: ["name", "title", "description", "keywords"],
    tokenize: wordsOf,
    processTerm: (word) => (STOP_WORDS.has(word) ? null : stem(word)),
  });
  index.addAll(entries);

  const titles = entries.map(({ title, name }) => termsOf(title ?? name));

  return (query, limit) => {
    const words = wordsOf(query);
    const verbs = Object.keys(VERBS).filter(
      (verb) => !words.includes(verb) && VERBS[verb]?.split(" ").some((w) => words.includes(w)),
    );
    const implied = new Set(verbs.map(stem));
    const hits = index.search([...new Set([...words, ...verbs])].join(" "), {
      boost: { title: 3, name: 2, description: 0.5 },
      boostTerm: (term) => (implied.has(term) ? SYNONYM_WEIGHT : 1),
      prefix: (term) => term.length > 3,
      fuzzy: (term) => term.length > 5 && 1,
    });
    // A title with words that were not asked for names something more special than the request.
    const fit = (id: number, matched: string[]): number => {
      const title = titles[id] ?? [];
      return (title.filter((term) => matched.includes(term)).length + 1) / (title.length + 1);
    };
    return hits
      .map(({ id, score, terms }) => ({ id, score: score * fit(id, terms) }))
      .sort((a, b) => b.score - a.score)
      .slice(0, limit)
      .flatMap(({ id }) => entries[id] ?? []);
  };
}

function termsOf(phrase: string): string[] {
  return wordsOf(phrase)
    .filter((word) => !STOP_WORDS.has(word))
    .map(stem);
}

function wordsOf(phrase: string): string[] {
  return phrase.toLowerCase().match(/\p{Script=Han}|[\p{L}\p{N}]+/gu) ?? [];
}

/** Folds English plurals and verb endings, so that `branches` finds `branch`. */
function stem(word: string): string {
  if (word.length < 4) return word;
  return word
    .replace(/ies$/, "y")
    .replace(/(?<![su])s$/, "")
    .replace(/(?<=.{3})(?:ing|ed)$/, "")
    .replace(/(?<=.{3})e$/, "")
    .replace(/(?<=.{2})([^aeiou])\1$/, "$1");
}
