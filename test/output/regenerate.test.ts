import { existsSync, mkdirSync, readFileSync, rmSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { generate } from "../../src/index.js";
import { fixture, ROOT, runNode, scratch, tollgen, writeFiles } from "../support/generate.js";
import { snapshot } from "../support/snapshot.js";

const weather = readFileSync(fixture("weather"), "utf8");
const CONFIG = "out: out\nspecs:\n  weather:\n    source: weather.yaml\n";

async function project(files = {}) {
  const cwd = scratch({ "weather.yaml": weather, "tollgen.yaml": CONFIG, ...files });
  const { out } = await generate({ cwd });
  const run = async (options) => {
    const { files } = await generate({ cwd, ...options });
    return files
      .filter(({ status }) => status !== "unchanged")
      .map(({ path, status }) => `${status} ${path}`);
  };
  return { cwd, out, run, read: (path) => readFileSync(join(out, path), "utf8") };
}

test("gives the same bytes in another folder, locale and time zone, and from a CRLF checkout", async () => {
  const { out } = await project();
  const cwd = join(
    scratch({
      "ünï cöde/weather.yaml": weather.replaceAll("\n", "\r\n"),
      "ünï cöde/tollgen.yaml": CONFIG,
    }),
    "ünï cöde",
  );
  await tollgen(["generate"], cwd, { LC_ALL: "tr_TR.UTF-8", TZ: "Pacific/Kiritimati" });
  expect(snapshot(join(cwd, "out"))).toEqual(snapshot(out));
});

test("a changed price rewrites only what shows it", async () => {
  const { cwd, out, run } = await project();
  const stamp = () => statSync(join(out, "weather/schemas.ts")).ino;
  const before = stamp();
  writeFiles(cwd, { "weather.yaml": weather.replace("$0.05", () => "$0.06") });
  const files = [
    "weather/operations/reports.ts",
    "weather/client.ts",
    "weather/handlers.ts",
    "weather/openapi.json",
    "tollgen.lock.json",
  ];
  expect(await run()).toEqual(files.map((path) => `stale ${path}`));
  expect([stamp(), await run()]).toEqual([before, []]);
});

test("check writes nothing, names what is stale, missing or edited, and exits 1", async () => {
  const { cwd, out, read } = await project();
  expect(await tollgen(["generate", "--check"], cwd)).toMatchObject({
    status: 0,
    stdout: "out is up to date.\n",
  });
  rmSync(join(out, "weather/tools.ts"));
  writeFiles(cwd, {
    "out/weather/routes.ts": `${read("weather/routes.ts")}// mine`,
    "weather.yaml": weather.replace("clear, cloudy", "clear"),
  });
  const before = snapshot(cwd);
  const { status, stdout } = await tollgen(["generate", "--check"], cwd);
  expect([status, snapshot(cwd)]).toEqual([1, before]);
  for (const line of [
    /stale +out\/weather\/schemas.ts/,
    /missing +out\/weather\/tools.ts/,
    /edited +out\/weather\/routes.ts/,
  ])
    expect(stdout).toMatch(line);
  expect((await tollgen(["generate"], cwd)).stderr).toContain(
    "weather/routes.ts was edited by hand",
  );
});

test("check sees a change in the config, a flag or a referenced file, but none in line ends", async () => {
  const files = {
    "weather.yaml": weather.replace("#/components/schemas/Problem", "part.json"),
    "part.json": { type: "string" },
  };
  const { cwd, out, run } = await project(files);
  writeFiles(
    out,
    Object.fromEntries(
      Object.entries(snapshot(out)).map(([path, text]) => [path, text.replaceAll("\n", "\r\n")]),
    ),
  );
  expect([await run({ check: true }), await run()]).toEqual([[], []]);
  expect(await run({ check: true, emit: ["client"] })).toContain("obsolete weather/routes.ts");
  writeFiles(cwd, { "tollgen.yaml": `${CONFIG}    prices: { getHealth: $1 }` });
  expect(await run({ check: true })).toContain("stale weather/client.ts");
  writeFiles(cwd, { "tollgen.yaml": CONFIG, "part.json": { type: "number" } });
  expect(await run({ check: true })).toContain("stale weather/schemas.ts");
});

test("removes its own files that are no longer needed, and nobody else's, whatever the lock says", async () => {
  const { cwd, out, run, read } = await project({ "out/weather/mine.ts": "mine" });
  const lock = JSON.parse(read("tollgen.lock.json"));
  Object.assign(lock.files, { "weather/mine.ts": "x:y", "../copy.ts": "x:y" });
  writeFiles(cwd, { "out/tollgen.lock.json": lock, "copy.ts": read("index.ts") });
  await run({ specs: { sky: "weather.yaml" } });
  expect(Object.keys(snapshot(join(out, "weather")))).toEqual(["mine.ts"]);
  expect(existsSync(join(cwd, "copy.ts"))).toBe(true);
});

test("never replaces a file that it did not write, nor writes through a link", async () => {
  await expect(project({ "out/index.ts": "mine" })).rejects.toThrow(
    "index.ts was not written by tollgen",
  );
  const cwd = scratch({ "weather.yaml": weather, "tollgen.yaml": CONFIG });
  const elsewhere = scratch();
  mkdirSync(join(cwd, "out"));
  symlinkSync(elsewhere, join(cwd, "out/weather"));
  await expect(generate({ cwd })).rejects.toThrow("leads out of the output folder");
  expect(snapshot(elsewhere)).toEqual({});
});

test("repairs a run that was killed between any two of its moves", async () => {
  const { out: wanted } = await project();
  const hook = `import fs from "node:fs"; import { syncBuiltinESMExports } from "node:module";
const rename = fs.renameSync; let left = Number(process.env.MOVES);
fs.renameSync = (...args) => (left-- === 0 ? process.kill(process.pid, "SIGKILL") : rename(...args)); syncBuiltinESMExports();`;
  for (const moves of [0, 1, 6, 14]) {
    const { cwd, out, run } = await project({ "hook.mjs": hook });
    const args = [
      "--import",
      "./hook.mjs",
      join(ROOT, "bin/tollgen.js"),
      "generate",
      "--spec",
      "sky=weather.yaml",
    ];
    expect((await runNode(args, { cwd, env: { MOVES: String(moves) } })).status).not.toBe(0);
    if (moves > 0) expect(await run({ check: true })).not.toEqual([]);
    expect((await run()).join()).not.toContain("edited");
    expect(snapshot(out)).toEqual(snapshot(wanted));
  }
});

test("recovers from a lock with a merge conflict, and refuses one from a later format", async () => {
  const { out, run } = await project();
  writeFiles(out, { "tollgen.lock.json": "<<<<<<< ours" });
  expect(await run()).toEqual(["stale tollgen.lock.json"]);
  writeFiles(out, { "tollgen.lock.json": { format: 2 } });
  await expect(run()).rejects.toThrow("newer tollgen");
});

test("follows the project's Prettier config, so that prettier --check passes", async () => {
  const { cwd, read, run } = await project({
    ".prettierrc": { semi: false, singleQuote: true, useTabs: true },
  });
  expect(read("index.ts")).toContain("from './weather/index.js'\n");
  expect(
    await runNode([join(ROOT, "node_modules/prettier/bin/prettier.cjs"), "--check", "out"], {
      cwd,
    }),
  ).toMatchObject({ status: 0 });
  expect(await run({ check: true })).toEqual([]);
  writeFiles(cwd, { ".prettierrc": {} });
  expect(await run({ check: true })).toContain("stale index.ts");
});
