import { createHash } from "node:crypto";

// Letters beyond the basic plane, or newer than a compiler's tables, are no safe identifiers.
const SEPARATORS = /(?:[^\p{L}\p{Nd}\p{Mn}\p{Mc}]|[^\p{ID_Continue}]|[^\0-\uFFFF])+/u;
const HUMPS = /(?<=[\p{Ll}\d])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll}{2})/u;

const ASCII_BREAKS = /[^\dA-Za-z]+|(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})/;

const RESERVED_WORDS = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval
  export extends false finally for function if implements import in instanceof interface let new null
  package private protected public return static super switch this throw true try typeof undefined
  var void while with yield`.split(/\s+/),
);

export function wordsOf(text: string): string[] {
  // The same breaks, without the cost of compiling Unicode classes.
  if (isAscii(text)) return text.split(ASCII_BREAKS).filter(Boolean);
  return text
    .split(SEPARATORS)
    .flatMap((part) => part.split(HUMPS))
    .filter(Boolean);
}

/** The words in lower-case ASCII, for files, tools and prefixes. May be empty. */
export function asciiWords(text: string): string[] {
  const plain = isAscii(text) ? text : text.normalize("NFKD").replace(/\p{M}/gu, "");
  return wordsOf(plain.replace(/[^\dA-Za-z]+/g, " ")).map((word) => word.toLowerCase());
}

/** A name that is camelCase already stays as it is, acronyms and all. May be empty. */
export function camelCase(text: string): string {
  if (/^[a-z][\dA-Za-z]*$/.test(text)) return text;
  const words = wordsOf(text).map((word) => word.toLowerCase());
  return asIdentifier(words.map((word, index) => (index === 0 ? word : capitalize(word))).join(""));
}

/** What a prefix is imported as. */
export function namespaceOf(prefix: string): string {
  const name = camelCase(prefix);
  return RESERVED_WORDS.has(name) ? `${name}Api` : name;
}

export function pascalCase(text: string): string {
  if (/^[A-Z][\dA-Za-z]*$/.test(text)) return text;
  return asIdentifier(wordsOf(text).map(capitalize).join(""));
}

export function capitalize(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

/** Adds `wanted` to `taken`, with the first number from 2 that makes it unique. */
export function claimName(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let number = 2; taken.has(name); number++)
    name = wanted + (/\d$/.test(wanted) ? "_" : "") + number;
  taken.add(name);
  return name;
}

export function shortHash(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 5);
}

/** Orders by code unit, which is the same in every locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

function isAscii(text: string): boolean {
  return /^[ -~]*$/.test(text);
}

function asIdentifier(name: string): string {
  return /^([A-Za-z]|$)/.test(name) || /^\p{ID_Start}/u.test(name) ? name : `_${name}`;
}
