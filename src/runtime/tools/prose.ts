const HTML_TAG = /<\/?(?:a|b|br|code|div|em|i|li|ol|p|pre|span|strong|ul)(?:\s[^<>]*)?\/?>/gi;
const MARKDOWN_LINK = /!?\[([^[\]]*)\]\([^()\s]*\)/g;

/** A spec's prose on one line, without link targets or markup, cut at a sentence where one ends. */
export function concise(prose: string | undefined, limit: number): string {
  if (!prose || limit === 0) return "";
  const plain = prose
    .slice(0, limit * 10)
    .replace(HTML_TAG, " ")
    .replace(MARKDOWN_LINK, "$1")
    .replace(/\s+/g, " ")
    .replace(/ ([.,])(?= |$)/g, "$1")
    .trim();
  if (plain.length <= limit) return plain;
  const sentenceEnd = plain.lastIndexOf(". ", limit - 1);
  return sentenceEnd > limit / 4 ? plain.slice(0, sentenceEnd + 1) : clip(plain, limit);
}

export function clip(value: string, limit: number): string {
  return value.length <= limit ? value : `${value.slice(0, wholeCharacter(value, limit - 1))}…`;
}

/** Moves an offset back if it would split a surrogate pair, which some hosts refuse. */
export function wholeCharacter(value: string, offset: number): number {
  return /[\uDC00-\uDFFF]/.test(value.charAt(offset)) && offset > 0 ? offset - 1 : offset;
}

export function sentences(...parts: (string | false | undefined)[]): string {
  return parts
    .filter((part) => typeof part === "string" && part !== "")
    .map((part) => (/[.!?…。]$/.test(String(part)) ? part : `${part}.`))
    .join(" ");
}
