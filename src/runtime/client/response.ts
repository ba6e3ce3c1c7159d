import type { Api, Content, Operation } from "../api/operation.js";
import { type Issue, issuesOf, schemaOf } from "../api/validate.js";
import { jsonOf } from "../wire/json.js";
import { contentsFor, isJsonType, isStream, matchContent } from "../wire/media-type.js";
import { readItems } from "../wire/read-stream.js";

/** Told of a value that departs from the spec. Absent when nobody cares, which skips the check. */
export type DriftListener = (issues: Issue[], value: unknown) => void;

const SCALAR = /^(true|false|-?(0|[1-9]\d*)(\.\d+)?)\n?$/;

/** Decodes a response by what it says it is, so that one which drifts is still readable. */
export async function readResponse(
  api: Api,
  operation: Operation,
  response: Response,
  onDrift?: DriftListener,
): Promise<unknown> {
  const contents = contentsFor(operation.responses, response.status) ?? [];
  const mediaType = response.headers.get("content-type") ?? "";
  const declared = matchContent(contents, mediaType) ?? (response.ok ? contents[0] : undefined);
  const content = declared ?? guessContent(mediaType);
  const check = (value: unknown): unknown => {
    const issues = onDrift ? issuesOf(content.schema, value, "response") : [];
    if (issues.length > 0) onDrift?.(issues, value);
    return value;
  };

  if (isStream(content) && response.body) {
    const items = readItems(content, response.body, jsonOf(api));
    return (async function* () {
      for await (const item of items) yield check(item);
    })();
  }
  if (operation.method === "HEAD" || response.status === 204 || response.status === 205) {
    return undefined;
  }
  if (content.format === "binary") {
    const blob = await response.blob();
    return declared || blob.size > 0 ? blob : undefined;
  }
  const text = await response.text();
  if (content.format !== "json") {
    if (!declared) return text || undefined;
    // A text body may be declared as a number or a boolean.
    const isText = issuesOf(content.schema, text, "").length === 0;
    return isText ? text : check(SCALAR.test(text) ? JSON.parse(text) : text);
  }
  let value: unknown = text || undefined;
  try {
    value = jsonOf(api).parse(text, content.schema && schemaOf(content.schema));
  } catch {
    if (text) onDrift?.([{ path: "response", message: "Not valid JSON" }], text);
    if (text) return text;
  }
  return check(value);
}

function guessContent(mediaType: string): Content {
  const isText = /^text\/|xml|^$/.test(mediaType);
  return { mediaType, format: isJsonType(mediaType) ? "json" : isText ? "text" : "binary" };
}
