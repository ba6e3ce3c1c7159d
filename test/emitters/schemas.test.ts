import { describe, expect, test } from "vitest";
import { generated, specWith, typeErrors, writeFiles } from "../support/generate.js";
import { accepts, bodyPath, connect } from "../support/round-trip.js";

const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const object = (properties, ...required) => ({ type: "object", properties, required });
const text = { type: "string" };

function specOf(schemas, openapi = "3.1.0") {
  return specWith({ "/check": bodyPath(ref("Subject")) }, { openapi, components: { schemas } });
}

const CASES = {
  "3.0's boolean bounds": [
    {
      Subject: {
        type: "number",
        minimum: 1,
        exclusiveMinimum: true,
        maximum: 3,
        exclusiveMaximum: false,
      },
    },
    [3],
    [1],
    "3.0.3",
  ],
  "nullable beside a reference": [
    { Subject: { ...ref("Name"), nullable: true }, Name: text },
    [null, "a"],
    [1],
    "3.0.3",
  ],
  "constraints beside a 3.0 reference, which mean nothing": [
    { Subject: { ...ref("Name"), maxLength: 1 }, Name: text },
    ["abc"],
    [1],
    "3.0.3",
  ],
  "a closed object inside allOf": [
    {
      Subject: {
        allOf: [{ ...object({ a: text }), additionalProperties: false }, object({ b: text })],
      },
    },
    [{ a: "" }],
    [{ b: "" }],
  ],
  "a property that two parts constrain": [
    {
      Subject: { allOf: [ref("Base"), object({ a: { minLength: 2 } })] },
      Base: object({ a: text }, "a"),
    },
    [{ a: "ab" }],
    [{ a: "a" }, { a: 1 }, {}],
  ],
  "a parent that lists the children which extend it": [
    {
      Subject: {
        ...object({ kind: text }, "kind"),
        oneOf: [ref("Cat"), ref("Dog")],
        discriminator: { propertyName: "kind" },
      },
      Cat: { allOf: [ref("Subject"), object({ lives: { type: "integer" } })] },
      Dog: { allOf: [ref("Subject"), object({ breed: text })] },
    },
    [{ kind: "Cat", lives: 9 }, { kind: "Dog" }],
    [{ kind: "Cat", lives: "nine" }, { kind: "Fox" }, {}],
  ],
  "a discriminator that the branches inherit": [
    {
      Subject: { oneOf: [ref("Cat"), ref("Dog")] },
      Pet: {
        ...object({ kind: text }, "kind"),
        discriminator: { propertyName: "kind", mapping: { cat: "#/components/schemas/Cat" } },
      },
      Cat: { allOf: [ref("Pet"), object({ lives: { type: "integer" } })] },
      Dog: { allOf: [ref("Pet"), object({ breed: text })] },
    },
    [{ kind: "cat", lives: 9 }, { kind: "Dog" }],
    [{ kind: "cat", lives: "nine" }],
  ],
  "null in a 3.0 enum": [{ Subject: { ...text, enum: ["a", null] } }, ["a", null], ["b"], "3.0.3"],
  "an unquoted null type": [{ Subject: { anyOf: [text, { type: null }] } }, ["a", null], [1]],
  "a key whose value is undefined": [
    { Subject: { oneOf: [{ required: ["a"] }, { required: ["b"] }] } },
    [{ a: 1, b: undefined }],
    [{ a: undefined }],
  ],
  "a schema that extends itself in a property": [
    { Subject: object({ next: { allOf: [ref("Subject"), { required: ["next"] }] }, n: text }) },
    [{}, { n: "" }],
    [{ next: {} }],
  ],
  "readOnly that another part requires": [
    {
      Subject: { allOf: [ref("Base"), { required: ["id", "name"] }] },
      Base: object({ id: { ...text, readOnly: true }, name: text }),
    },
    [{ name: "" }],
    [{ id: "" }],
  ],
  "$anchor, $id and pointers relative to a pasted schema": [
    {
      Subject: {
        ...object({
          a: { $ref: "#named" },
          b: { $ref: "urn:x:count" },
          c: { $ref: "#/$defs/flag" },
        }),
        $defs: {
          x: { $anchor: "named", ...text },
          y: { $id: "urn:x:count", type: "integer" },
          flag: { type: "boolean" },
        },
      },
    },
    [{ a: "", b: 1, c: true }],
    [{ a: 1 }, { b: "" }, { c: 1 }],
  ],
  "contains with bounds": [
    { Subject: { type: "array", contains: text, minContains: 2, maxContains: 3 } },
    [["a", 1, "b"]],
    [["a"], ["a", "b", "c", "d"]],
  ],
  "unevaluatedProperties across a condition": [
    JSON.parse(
      '{"Subject":{"type":"object","properties":{"a":true},"if":{"required":["a"]},"then":{"properties":{"b":true}},"unevaluatedProperties":false}}',
    ),
    [{ a: 1, b: 1 }],
    [{ b: 1 }, { a: 1, c: 1 }],
  ],
  "unevaluatedItems after a reference": [
    {
      Subject: { ...ref("Pair"), unevaluatedItems: text },
      Pair: { type: "array", prefixItems: [true] },
    },
    [[1, "a"]],
    [[1, 2]],
  ],
  "names that every object inherits": [
    { Subject: object({ toString: text, constructor: text }, "constructor") },
    [{ constructor: "" }],
    [{}, { constructor: "", toString: 1 }],
  ],
  "an integer that has lost digits": [
    { Subject: { type: "integer", format: "int64" } },
    [2 ** 53 - 1],
    [2 ** 53 + 2],
  ],
};

test.each(Object.entries(CASES))(
  "gives the right verdict for %s",
  async (_, [schemas, valid, invalid, version]) => {
    const code = await generated(specOf(schemas, version));
    for (const body of valid) expect([body, await accepts(code, body)]).toEqual([body, true]);
    for (const body of invalid) expect([body, await accepts(code, body)]).toEqual([body, false]);
  },
);

test("a failed union names the field of the branch that came closest", async () => {
  const branches = [text, object({ a: text, b: text }, "a", "b"), object({ c: text }, "c")];
  const { call } = await connect(await generated(specOf({ Subject: { anyOf: branches } })));
  await expect(call("check", { body: { c: 1 } })).rejects.toMatchObject({
    issues: [{ path: "body.c" }],
  });
});

test("a schema may contain itself in every kind of container", async () => {
  const self = ref("Subject");
  const properties = {
    map: { type: "object", additionalProperties: self },
    open: { ...object({ a: self }), additionalProperties: self },
    patterned: { type: "object", patternProperties: { "^a": self } },
    pair: { type: "array", prefixItems: [self], minItems: 1, maxItems: 1 },
    either: { oneOf: [self, { type: "null" }] },
  };
  const code = await generated(specOf({ Subject: object(properties) }));
  for (const [inner, verdict] of [
    [{}, true],
    [{ map: 1 }, false],
  ]) {
    const bodies = [
      { map: { a: inner } },
      { open: { b: inner } },
      { patterned: { a: inner } },
      { pair: [inner] },
      { either: inner },
    ];
    for (const body of bodies) expect([body, await accepts(code, body)]).toEqual([body, verdict]);
  }
});

test("types compose, narrow, and tell the request form from the response form", async () => {
  const code = await generated(
    specOf({
      ...(CASES["a parent that lists the children which extend it"][0] as object),
      Account: object(
        {
          id: { ...text, readOnly: true },
          password: { ...text, writeOnly: true },
          name: text,
          age: { type: "integer" },
        },
        "id",
        "password",
        "name",
      ),
      Admin: { allOf: [ref("Account"), object({ level: { type: "integer" } }, "level", "age")] },
      Blob: object({ size: { type: "integer" } }),
      Client: text,
    }),
  );
  writeFiles(code.cwd, {
    "use.ts": `import * as z from "zod";
import { api } from "./out/index.js";
const picked = api.AccountSchema.pick({ name: true, age: true }).extend({ note: z.string() });
export const value: { name: string; age?: number | undefined; note: string } = picked.parse({});
export const whole: api.Account = api.AccountSchema.parse({});
export const inferred: api.Admin = {} as z.infer<typeof api.AdminSchema>;
export const age: number = inferred.age;
export const level: number = api.AdminSchema.pick({ level: true }).parse({}).level;
export const input: api.AccountInput = { name: "", password: "" };
export const lives = (pet: api.Subject) => (pet.kind === "Cat" ? pet.lives : pet.breed);
// @ts-expect-error
export const leaked = whole.password;
// @ts-expect-error
export const forged: api.AccountInput = { id: "", name: "", password: "" };
// @ts-expect-error
export const wrong: number = picked.parse({}).name;`,
  });
  expect(await typeErrors(code.cwd)).toBe("");
  expect(code.AdminSchema.pick({ level: true }).safeParse({ level: 1 }).success).toBe(true);
  expect(
    code.AccountSchema.extend({ more: code.ClientSchema }).safeParse({ id: "", name: "" }).success,
  ).toBe(false);
  expect(code.AccountInputSchema.safeParse({ name: "" }).success).toBe(false);
});

describe("with bigint set", () => {
  const id = { type: "integer", format: "int64", minimum: 1 };
  const record = object({
    id,
    ids: { type: "array", items: id },
    count: { type: "integer" },
    note: text,
  });
  const content = { "application/json": { schema: record } };
  const parameters = [{ name: "id", in: "path", required: true, schema: id }];
  const spec = specWith({
    "/{id}": {
      put: {
        operationId: "put",
        parameters,
        requestBody: { content },
        responses: { 200: { description: "", content } },
      },
    },
  });

  test("every digit survives the path, the request and the response", async () => {
    const { call } = await connect(await generated(spec, { bigint: true }), {
      answer: ({ body }) => body,
    });
    const big = 9_223_372_036_854_775_807n;
    const input = {
      path: { id: big },
      body: { id: big, ids: [1n, big - 2n], count: 3, note: "12345678901234567890" },
    };
    const { url, seen, data, request } = await call("put", input);
    expect(url).toBe(`/${big}`);
    expect(await request.text()).toContain(`"id":${big},`);
    expect([seen, data]).toEqual([input, input.body]);
  });

  test("without it, a long integer is refused and the setting is named", async () => {
    const code = await generated(spec);
    const { baseUrl } = await connect(code);
    const response = await fetch(`${baseUrl}/9007199254740993`, { method: "PUT" });
    expect(response.status).toBe(400);
    expect(await response.text()).toContain("bigint: true");
    expect(code.result.apis[0].hints.join()).toContain("bigint: true");
  });
});
