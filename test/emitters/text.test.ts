import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { generated, specWith, typeErrors } from "../support/generate.js";
import { connect } from "../support/round-trip.js";

const HOSTILE = [
  '"',
  "'",
  "`",
  "${process.exit(9)}",
  "\\",
  "*/",
  "\u2028",
  "\u2029",
  "\n// @ts-expect-error",
  "__proto__",
  "</script>",
  "$&",
];

function hostileSpec(texts) {
  const paths = texts.map((text, index) => {
    const inPath = text.replace(/[{}/\n]/g, "");
    const value = { type: "string", enum: [text], default: text, description: text };
    const pattern = `^${text.replace(/[$()*.[\\\]{}]/g, "\\$&")}$`;
    const schema = {
      type: "object",
      required: [text],
      properties: { [text]: value, p: { type: "string", pattern } },
    };
    const operation = {
      operationId: `op${index} ${text}`,
      summary: text,
      description: text,
      tags: [text],
      parameters: [{ name: text, in: "query", description: text, schema: value }],
      requestBody: {
        description: text,
        content: { "application/json": { schema: { $ref: `#/components/schemas/S${index}` } } },
      },
      responses: {
        200: {
          description: text,
          content: { "application/json": { schema }, [`text/x${text.replace(/\s/g, "")}`]: {} },
        },
      },
    };
    return [
      [`/${index}/a${inPath}`, { post: operation }],
      [`S${index}`, schema],
    ];
  });
  const all = texts.join("");
  return specWith(Object.fromEntries(paths.map(([path]) => path)), {
    info: { title: all, version: "1" },
    servers: [{ url: all }],
    components: {
      schemas: Object.fromEntries([
        ...paths.map(([, schema]) => schema),
        ...texts.map((text) => [text, { type: "string" }]),
      ]),
      securitySchemes: Object.fromEntries(
        texts.map((text) => [text, { type: "apiKey", in: "query", name: `k${text}` }]),
      ),
    },
  });
}

test("hostile text compiles, and comes back unchanged", async () => {
  const code = await generated(hostileSpec(HOSTILE));
  expect(await typeErrors(code.cwd)).toBe("");
  expect(code.api.servers[0].url).toBe(HOSTILE.join(""));
  expect(Object.keys(code.api.securitySchemes)).toEqual(HOSTILE);

  const document = JSON.parse(readFileSync(join(code.result.out, "api/openapi.json"), "utf8"));
  expect(Object.values(document.paths).map(({ post }) => post.description)).toEqual(HOSTILE);

  const { call } = await connect(code, { answer: ({ body }) => body });
  for (const [index, text] of HOSTILE.entries()) {
    const { name, summary } = Object.values(code.api.operations).find(({ path }) =>
      path.startsWith(`/${index}/`),
    );
    const body = { [text]: text, p: text };
    const { seen, data } = await call(name, { body });
    expect([summary, Object.entries(seen.query), Object.entries(data)]).toEqual([
      text,
      [[text, text]],
      Object.entries(body),
    ]);
    await expect(call(name, { body: { p: text } })).rejects.toThrow("Invalid input");
    await expect(call(name, { body: { ...body, p: "other" } })).rejects.toThrow("body.p");
  }
});
