import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { toMarkdown, toText } from "../../src/diff/report.js";
import { generate } from "../../src/index.js";
import { fixture, scratch, tollgen, writeFiles } from "../support/generate.js";
import { snapshot } from "../support/snapshot.js";

const weather = readFileSync(fixture("weather"), "utf8");

async function project(files) {
  const cwd = scratch({ "weather.yaml": weather });
  await generate({ cwd, source: "weather.yaml" });
  writeFiles(cwd, files);
  return { cwd, diff: (...args) => tollgen(["diff", "weather.yaml", ...args], cwd) };
}

test("exits 1 only on the findings that it is asked to, and writes nothing", async () => {
  const { cwd, diff } = await project({ "weather.yaml": weather.replace("$0.05", () => "$0.06") });
  const before = snapshot(cwd);
  const breaking = await diff("--fail-on", "breaking", "--format", "json");
  expect([breaking.status, (await diff("--fail-on", "price")).status, snapshot(cwd)]).toEqual([
    0,
    1,
    before,
  ]);
  expect(JSON.parse(breaking.stdout)).toEqual({
    changes: [
      {
        prefix: "weather",
        operation: "createReport",
        route: "POST /reports",
        kind: "price",
        breaking: false,
        message: "$0.05 per call → $0.06 per call",
        old: "$0.05",
        new: "$0.06",
      },
    ],
  });
});

test("a new free operation counts as a price finding, even beside a lock with a merge conflict", async () => {
  const { diff } = await project({
    "weather.yaml": weather.replace(
      "paths:",
      "paths:\n  /new: { get: { responses: { 204: { description: x } } } }",
    ),
    "src/generated/tollgen.lock.json": "<<<<<<< ours",
  });
  expect(await diff("--fail-on", "price")).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("1 operation added (1 free)"),
  });
});

test.each([
  [["--fail-on", "prices"], '"prices" is not a finding'],
  [["--out", "nowhere"], "nowhere has no generated code"],
  [[], "openapi.json is missing or damaged"],
])("refuses %j with status 2", async (args, message) => {
  const { diff } = await project({ "src/generated/weather/openapi.json": "{" });
  expect(await diff(...args)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(message),
  });
});

const change = {
  prefix: "api",
  operation: "a",
  route: "GET /a",
  kind: "request",
  breaking: true,
  message: "removed",
};

test("a spec's text stays text in Markdown and on a terminal", () => {
  const changes = [{ ...change, at: "body.`` [x](y) @team <b>\n# Title\u001B[2J`" }];
  expect(toMarkdown(changes).split("\n").at(-1)).toBe(
    "- `api.a (GET /a)`: ``` request body.`` [x](y) @team <b> # Title [2J` removed ```",
  );
  expect(toText(changes)).toContain("<b> # Title [2J");
});

test("Markdown fits a pull request however much changed, with the prices first", () => {
  const many = Array.from({ length: 5000 }, (_, index) => ({
    ...change,
    at: `body.field${index}`,
  }));
  const text = toMarkdown([
    ...many,
    { ...change, kind: "price", breaking: false, message: "$1 → $2" },
  ]);
  expect(text.length).toBeLessThan(65_536);
  expect(text).toMatch(/5000 breaking changes[^]*\$1 → \$2[^]*field0[^]*… and \d+ more/);
});
