export { generate, type GenerateOptions, type GenerateResult } from "./generate.js";
export { InputError } from "./input-error.js";
