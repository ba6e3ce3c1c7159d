import { diff } from "../../src/diff/diff.js";
import { generate } from "../../src/index.js";
import { scratch, writeFiles } from "../support/generate.js";

/** Generates from one spec, and gives the changes to another. */
export async function changesBetween(before, after) {
  const options = {
    cwd: scratch({ "spec.json": before }),
    specs: { api: "spec.json" },
    emit: ["schemas"],
  };
  await generate(options);
  writeFiles(options.cwd, { "spec.json": after });
  return diff(options);
}

export const json = (schema) => ({ content: { "application/json": { schema } } });

/** An operation that takes and returns this schema. */
export const echo = (schema) => ({
  post: {
    requestBody: { required: true, ...json(schema) },
    responses: { 200: { description: "", ...json(schema) } },
  },
});
