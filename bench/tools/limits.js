// Checks every tool of GitHub's and Stripe's specs against what hosts refuse. Exits 1 on a fault.
import { Ajv2020 } from "ajv/dist/2020.js";
import { withClient } from "./connect.js";
import { toolsOf } from "./load.js";

const MAX_SCHEMA_BYTES = 16_000;
const ROOT_KEYWORDS = ["type", "properties", "required", "additionalProperties"];
const PORTABLE_KEYWORD =
  /^(type|description|properties|required|items|enum|(min|max)(imum|Length|Items))$/;
const MAPS = ["properties", "patternProperties", "dependentSchemas"];
const HOLDERS = `items prefixItems contains additionalProperties propertyNames unevaluatedItems
  unevaluatedProperties allOf anyOf oneOf not if then else`.split(/\s+/);

const ajv = new Ajv2020();
const bytes = (value) => Buffer.byteLength(JSON.stringify(value));

function* nodesOf(schema) {
  if (typeof schema !== "object") return;
  yield schema;
  for (const key of MAPS) for (const each of Object.values(schema[key] ?? {})) yield* nodesOf(each);
  for (const key of HOLDERS) for (const each of [schema[key] ?? []].flat()) yield* nodesOf(each);
}

function* faultsOf({ name, title, description, inputSchema: schema }, portable) {
  const names = Object.keys(schema.properties);
  if (!/^[A-Za-z][\w-]{0,47}$/.test(name)) yield "name";
  if (!title || !description.endsWith("Price: $0.001 per call.") || description.length > 1024)
    yield "description";
  if (names.some((each) => !/^[\w.-]{1,64}$/.test(each))) yield "argument name";
  if (schema.required?.some((each) => !names.includes(each)))
    yield "required argument not declared";
  if (schema.type !== "object" || Object.keys(schema).some((key) => !ROOT_KEYWORDS.includes(key)))
    yield "root";
  if (bytes(schema) > MAX_SCHEMA_BYTES) yield `${bytes(schema)} bytes`;
  if (!ajv.validateSchema(schema)) yield ajv.errorsText();
  for (const node of nodesOf(schema)) {
    if (node.$ref) yield "$ref";
    if ([node.type].flat().includes("array") && !node.items) yield "array without items";
    if (!portable) continue;
    yield* Object.keys(node).filter((key) => !PORTABLE_KEYWORD.test(key));
    if (Array.isArray(node.type)) yield "several types";
    if (node.enum?.some((each) => typeof each !== "string" || each === "")) yield "enum";
  }
}

for (const prefix of ["github", "stripe"]) {
  const { api, tools } = await toolsOf(prefix);
  for (const portable of [false, true]) {
    const listed = await withClient(
      { tools, portable },
      async (client) => (await client.listTools()).tools,
    );
    const faults = listed.flatMap((tool) =>
      [...faultsOf(tool, portable)].map((fault) => `${tool.name}: ${fault}`),
    );
    const unique = new Set(listed.map(({ name }) => name)).size;
    if (unique !== Object.keys(api.operations).length) faults.push(`only ${unique} distinct tools`);
    const sizes = listed.map(({ inputSchema }) => bytes(inputSchema)).sort((a, b) => a - b);
    console.log(
      `${prefix}${portable ? ", portable" : ""}: ${listed.length} tools, ${faults.length} faults; ` +
        `schema median ${sizes[sizes.length >> 1]} B, largest ${sizes.at(-1)} B; list ${bytes(listed)} B`,
    );
    for (const fault of faults.slice(0, 20)) console.log(`  ${fault}`);
    if (faults.length > 0) process.exitCode = 1;
  }
}
