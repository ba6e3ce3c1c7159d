import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { generate } from "../../src/index.js";
import { fixture, scratch, tollgen } from "../support/generate.js";

const MINE = `import type { weather } from "./generated/index.js";

export const mine: weather.Handlers = {
  getTides: () => {},
};
`;
const cwd = scratch({ "src/handlers.ts": MINE });
await generate({ cwd, specs: { weather: fixture("weather"), memory: fixture("memory") } });
const read = (path) => readFileSync(join(cwd, path), "utf8");

test("adds skeletons for every API, and names a handler whose operation is gone without removing it", async () => {
  const { status, stdout } = await tollgen(["handlers"], cwd);
  expect([status, stdout]).toEqual([
    0,
    expect.stringContaining("4 skeletons added to src/handlers.ts"),
  ]);
  expect(stdout).toContain("src/handlers.ts:4 weather.getTides has no operation any more");
  expect(read("src/handlers.ts")).toMatch(
    /getTides[^]*export const memoryHandlers: memory.Handlers/,
  );
});

test("starts a new file for one prefix", async () => {
  await tollgen(["handlers", "lib/memory.ts", "--prefix", "memory"], cwd);
  expect(read("lib/memory.ts")).toMatch(
    /^import type { memory } from "..\/src\/generated\/index.js";/,
  );
});

test.each([
  [["--prefix", "wether"], 'Did you mean "weather"?'],
  [["src/generated/weather/handlers.ts"], "is generated"],
])("refuses %j with status 2", async (args, message) => {
  expect(await tollgen(["handlers", ...args], cwd)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(message),
  });
});
