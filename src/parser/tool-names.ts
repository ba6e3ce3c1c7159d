import { MAX_NAME_LENGTH } from "../runtime/tools/tool.js";
import { asciiWords, shortHash } from "./names.js";

const FILLERS = new Set([
  "a",
  "an",
  "and",
  "by",
  "for",
  "from",
  "in",
  "of",
  "on",
  "the",
  "to",
  "with",
]);

/**
 * `<prefix>_<snake_case>`, shortened if it must be. A shortened name ends in a hash of the full one,
 * so that it does not depend on which other operations exist.
 */
export function toolName(
  prefix: string,
  method: string,
  fallback: string,
  taken: Set<string>,
): string {
  const start = asciiWords(prefix).join("_");
  const own = asciiWords(method);
  const words = own.length > 0 ? own : asciiWords(fallback);
  let name = [start, ...words].join("_");
  if (name.length > MAX_NAME_LENGTH || taken.has(name)) {
    const hash = shortHash(`${prefix} ${method}`);
    const kept = [...new Set(words.filter((word) => !FILLERS.has(word)))];
    const join = (): string => [start, ...kept].join("_");
    const room = MAX_NAME_LENGTH - hash.length - 1;
    // The first words say what is done and the last to what; the middle says least.
    while (join().length > room && kept.length > 2) kept.splice(Math.floor(kept.length / 2), 1);
    name = `${join().slice(0, room)}_${hash}`;
  }
  taken.add(name);
  return name;
}
