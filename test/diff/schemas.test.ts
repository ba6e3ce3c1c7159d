import Ajv from "ajv/dist/2020.js";
import fc from "fast-check";
import { expect, test } from "vitest";
import { sameness } from "../../src/diff/sameness.js";
import { schemaComparer } from "../../src/diff/schemas.js";
import { specWith } from "../support/generate.js";
import { changesBetween, echo } from "./compare.js";

const [text, integer] = [{ type: "string" }, { type: "integer" }];
const object = (properties, required = [], rest = {}) => ({
  type: "object",
  properties,
  required,
  ...rest,
});
const pet = (kind, more = {}) => object({ kind: { const: kind }, ...more }, ["kind"]);
const ref = (name) => ({ $ref: `#/components/schemas/${name}` });

/** From the first schema to the second, what breaks; and then on the way back. */
const CASES = {
  "a required field is added": [object({}), object({ a: text }, ["a"]), "request", "both"],
  "an optional field is added": [object({}), object({ a: text }), "nothing", "both"],
  "a field becomes required": [
    object({ a: text }),
    object({ a: text }, ["a"]),
    "request",
    "response",
  ],
  "a required readOnly field is added": [
    object({}),
    object({ a: { ...text, readOnly: true } }, ["a"]),
    "nothing",
    "response",
  ],
  "a required writeOnly field is added": [
    object({}),
    object({ a: { ...text, writeOnly: true } }, ["a"]),
    "request",
    "request",
  ],
  "an object is closed": [
    object({}),
    object({}, [], { additionalProperties: false }),
    "request",
    "response",
  ],
  "a map's values widen": [
    { additionalProperties: integer },
    { additionalProperties: { type: "number" } },
    "response",
    "request",
  ],
  "a type changes": [text, integer, "both", "both"],
  "null is allowed": [text, { type: ["string", "null"] }, "response", "request"],
  "an enum grows": [{ enum: ["a"] }, { enum: ["a", "b"] }, "response", "request"],
  "an enum appears": [text, { ...text, enum: ["a"] }, "request", "response"],
  "a bound tightens": [{ ...text, maxLength: 9 }, { ...text, maxLength: 5 }, "request", "response"],
  "a bound turns exclusive": [
    { type: "number", minimum: 0 },
    { type: "number", exclusiveMinimum: 0 },
    "request",
    "response",
  ],
  "a pattern changes": [{ ...text, pattern: "a" }, { ...text, pattern: "b" }, "both", "both"],
  "a format widens": [
    { ...integer, format: "int32" },
    { ...integer, format: "int64" },
    "response",
    "request",
  ],
  "a list's items narrow": [
    { type: "array" },
    { type: "array", items: text },
    "request",
    "response",
  ],
  "a tuple's member changes": [{ prefixItems: [text] }, { prefixItems: [integer] }, "both", "both"],
  "a union gains a member": [
    { oneOf: [pet("cat")] },
    { oneOf: [pet("dog"), pet("cat")] },
    "response",
    "request",
  ],
  "a member of a reordered union changes": [
    { oneOf: [pet("cat"), pet("dog", { age: integer })] },
    { oneOf: [pet("dog", { age: { ...integer, minimum: 0 } }), pet("cat")] },
    "request",
    "response",
  ],
  "a `not` is added": [text, { ...text, not: { const: "a" } }, "request", "response"],
  "a field named description changes": [
    object({ description: text }),
    object({ description: integer }),
    "both",
    "both",
  ],
};

const RESPELT = {
  prose: [
    { ...text, description: "Old" },
    { ...text, description: "New", examples: ["a"] },
  ],
  allOf: [
    object({ a: text, b: text }, ["a"]),
    { allOf: [object({ b: text }), object({ a: text }, ["a"])] },
  ],
  nullable: [{ type: ["string", "null"] }, { anyOf: [{ type: "null" }, text] }],
  constants: [{ enum: ["a", "b"] }, { oneOf: [{ const: "b" }, { const: "a" }] }],
  order: [{ anyOf: [pet("cat"), pet("dog")] }, { anyOf: [pet("dog"), pet("cat")] }],
  bounds: [
    { ...integer, minimum: 1 },
    { ...integer, exclusiveMinimum: 0 },
  ],
};

const specOf = (cases, side) =>
  specWith(
    Object.fromEntries(Object.values(cases).map((pair, index) => [`/${index}`, echo(pair[side])])),
  );
const [forth, back] = [
  await changesBetween(specOf(CASES, 0), specOf(CASES, 1)),
  await changesBetween(specOf(CASES, 1), specOf(CASES, 0)),
];

test.each(
  Object.entries(CASES).map(([name, [, , ...expected]], index) => [name, ...expected, index]),
)("when %s it breaks %s, and undone it breaks %s", (_, there, undone, index) => {
  const broken = (changes) => {
    const own = changes.filter(({ route }) => route === `POST /${Number(index)}`);
    expect(own).not.toEqual([]);
    const kinds = [...new Set(own.filter(({ breaking }) => breaking).map(({ kind }) => kind))];
    return kinds.length === 2 ? "both" : (kinds[0] ?? "nothing");
  };
  expect([broken(forth), broken(back)]).toEqual([there, undone]);
});

test("finds nothing where a schema is only spelt differently", async () => {
  expect(await changesBetween(specOf(RESPELT, 0), specOf(RESPELT, 1))).toEqual([]);
});

test("follows renamed and recursive schemas, and reports a change once, at its nearest place", async () => {
  const tree = (name, id) =>
    specWith(
      { "/tree": echo(ref(name)) },
      {
        components: {
          schemas: {
            [name]: object({ children: { type: "array", items: ref(name) }, owner: ref("Owner") }),
            Owner: object({ id, favourite: { anyOf: [ref(name), { type: "null" }] } }),
          },
        },
      },
    );
  expect(await changesBetween(tree("Node", text), tree("Branch", text))).toEqual([]);
  const changes = await changesBetween(tree("Node", text), tree("Node", integer));
  expect(changes.map(({ at }) => at)).toEqual(["body.owner.id", "200 body.owner.id"]);
});

test("never calls a change compatible when a validator finds a value that it breaks", () => {
  const small = fc.integer({ min: 0, max: 2 });
  const some = (type, keywords) =>
    fc.record({ type: fc.constant(type), ...keywords }, { requiredKeys: ["type"] });
  const { schema } = fc.letrec((tie) => ({
    schema: fc.oneof(
      { maxDepth: 2 },
      some("string", { minLength: small, maxLength: small }),
      some("integer", { minimum: small, exclusiveMaximum: small }),
      some("number", { exclusiveMinimum: small, maximum: small }),
      fc.record({ enum: fc.subarray(["", "a", 1, 1.5, null, true], { minLength: 1 }) }),
      some("array", { items: tie("schema"), minItems: small }),
      fc.record({
        type: fc.constant("object"),
        properties: fc.record({ a: tie("schema") }),
        required: fc.subarray(["a"]),
        additionalProperties: fc.boolean(),
      }),
      fc.record({ anyOf: fc.array(tie("schema"), { minLength: 2, maxLength: 3 }) }),
    ),
  }));
  const atoms = ["", "a", "ab", "abc", -1, 0, 0.5, 1, 1.5, 2, 3, null, true];
  const around = (values) => [
    ...values,
    [],
    {},
    ...values.flatMap((a) => [[a], [a, a], { a }, { a, b: 1 }]),
  ];
  const values = around(around(atoms));
  const ajv = new Ajv({ strict: false });
  let compatible = 0;
  const pool = fc.sample(schema, { numRuns: 120, seed: 7 }).map((each) => {
    const accepts = ajv.compile(each);
    return { each, valid: values.map((value) => accepts(value)) };
  });
  for (const direction of ["request", "response"]) {
    const compare = schemaComparer({}, {}, sameness({}, {}), direction);
    for (const [before, after] of pool.flatMap((a) => pool.map((b) => [a, b]))) {
      if (before === after || compare(before.each, after.each).some(({ breaking }) => breaking))
        continue;
      compatible++;
      const [sent, taken] = direction === "request" ? [before, after] : [after, before];
      const refused = values.find((_, index) => sent.valid[index] && !taken.valid[index]);
      expect(refused, JSON.stringify([direction, before.each, after.each])).toBeUndefined();
    }
  }
  expect(compatible).toBeGreaterThan(500);
});
