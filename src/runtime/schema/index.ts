// What generated schemas import, for the parts of JSON Schema that Zod lacks.
export { allOf, conditional, discriminated, not, whenType } from "./applicators.js";
export { contains, jsonEnum, prefixItems, uniqueItems } from "./arrays.js";
export { format } from "./formats.js";
export { lazy, lazyObject, type ObjectSchema } from "./lazy.js";
export { losslessJson } from "./lossless-json.js";
export { dependent, exactObject, propertyCount, propertyNames } from "./objects.js";
export { unevaluated } from "./unevaluated.js";
