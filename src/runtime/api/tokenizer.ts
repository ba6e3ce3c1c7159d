import { Tiktoken } from "js-tiktoken/lite";
import o200k from "js-tiktoken/ranks/o200k_base";

const encoder = new Tiktoken(o200k);

/** Tokens in the `o200k_base` encoding. Special tokens in the text count as ordinary text. */
export function countTokens(text: string): number {
  return encoder.encode(text, [], []).length;
}
