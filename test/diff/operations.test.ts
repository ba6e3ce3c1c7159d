import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, specWith } from "../support/generate.js";
import { changesBetween, json } from "./compare.js";

const ok = { 200: { description: "", ...json({ type: "string" }) } };
const get = (operationId, rest = {}) => ({ get: { operationId, responses: ok, ...rest } });
const parameter = (name, place, rest = {}) => ({
  name,
  in: place,
  schema: { type: "string" },
  ...rest,
});
const lines = async (before, after) =>
  (await changesBetween(before, after)).map(({ operation, kind, breaking, at, message }) =>
    [breaking && "!", operation, kind, at, message].filter(Boolean).join(" "),
  );
const edited = (before, after, rest) =>
  lines(specWith({ "/a": get("a", before) }, rest), specWith({ "/a": get("a", after) }, rest));

test("tells added and removed operations from renamed and moved ones", async () => {
  const byId = (name) => get("read", { parameters: [parameter(name, "path", { required: true })] });
  expect(
    await lines(
      specWith({
        "/a": get("oldName"),
        "/v1": get("moved"),
        "/gone": get("gone"),
        "/b/{id}": byId("id"),
      }),
      specWith({
        "/a": get("newName"),
        "/v2": get("moved"),
        "/new": get("fresh", { "x-price": 1 }),
        "/b/{key}": byId("key"),
      }),
    ),
  ).toEqual([
    "! newName renamed method oldName → newName",
    "! newName renamed tool api_old_name → api_new_name",
    "! moved renamed route GET /v1 → GET /v2",
    "fresh added $1.00 per call",
    "! read request path.key was named id",
    "! gone removed removed",
  ]);
});

test("gives each price change with old and new, and nothing else for it", async () => {
  const priced = (prices, passes) =>
    specWith(
      Object.fromEntries(
        prices.map((price, index) => [`/${index}`, get(`op${index}`, { "x-price": price })]),
      ),
      { "x-passes": passes },
    );
  const changes = await changesBetween(
    priced(["$0.10", "$0.01", undefined, { upTo: "$1" }], { "1h": "$1", "24h": "$2" }),
    priced([0.1, undefined, "$0.02", { upTo: "$2" }], { "1h": "$1.50" }),
  );
  expect(
    changes.map((change) => [change.kind, change.operation ?? change.at, change.old, change.new]),
  ).toEqual([
    ["price", "pass 1h", "$1.00", "$1.50"],
    ["price", "pass 24h", "$2.00", null],
    ["price", "op1", "$0.01", null],
    ["price", "op2", null, "$0.02"],
    ["price", "op3", { upTo: "$1.00" }, { upTo: "$2.00" }],
  ]);
});

test("reports parameters by what a caller must now do", async () => {
  const list = { schema: { type: "array", items: { type: "string" } } };
  const before = [
    parameter("gone", "query"),
    parameter("tight", "query"),
    parameter("loose", "header", { required: true }),
    parameter("ids", "query", list),
    parameter("same", "query", list),
  ];
  const after = [
    parameter("tight", "query", { required: true }),
    parameter("loose", "header"),
    parameter("ids", "query", { ...list, explode: false }),
    parameter("same", "query", { ...list, style: "form", explode: true }),
    parameter("may", "cookie"),
    parameter("must", "query", { required: true }),
  ];
  expect(await edited({ parameters: before }, { parameters: after })).toEqual([
    "! a request query.gone removed",
    "! a request query.tight is now required",
    "a request headers.loose is now optional",
    "! a request query.ids was sent as form, now as form with explode false",
    "a request cookies.may added",
    "! a request query.must added, required",
  ]);
});

test("a lost success or media type breaks, and a new error does not", async () => {
  const csv = { description: "", content: { "text/csv": {} } };
  expect(
    await edited(
      { responses: { ...ok, 202: { description: "" } } },
      { responses: { 200: csv, 404: { description: "" } } },
    ),
  ).toEqual([
    "! a response 200 body can no longer be application/json",
    "a response 200 body can now be text/csv",
    "! a response 202 removed",
    "a response 404 added",
  ]);
});

test("credentials break only where what a caller held is no longer enough", async () => {
  const securitySchemes = {
    key: { type: "apiKey", in: "header", name: "x-key" },
    token: { type: "http", scheme: "bearer" },
  };
  const change = (before, after) =>
    edited({ security: before }, { security: after }, { components: { securitySchemes } });
  expect(await change([], [{ key: [] }])).toEqual([
    "! a request security changed from none to key",
  ]);
  expect(await change([{ key: [] }], [{ key: [] }, { token: [] }])).toEqual([
    "a request security changed from key to key or token",
  ]);
  const sentAs = (name) =>
    specWith(
      { "/a": get("a") },
      {
        security: [{ key: [] }],
        components: { securitySchemes: { key: { ...securitySchemes.key, name } } },
      },
    );
  expect(await lines(sentAs("x-key"), sentAs("x-token"))).toEqual([
    "! a request security key is now sent differently",
  ]);
});

test("finds nothing right after a generate, on other people's specs", async () => {
  const folder = join(ROOT, "node_modules/@readme/oas-examples/3.1/json");
  const names = readdirSync(folder).filter((name) => name.endsWith(".json"));
  expect(names.length).toBeGreaterThan(5);
  for (const name of names) {
    const spec = readFileSync(join(folder, name));
    expect([name, await changesBetween(spec, spec)]).toEqual([name, []]);
  }
});
