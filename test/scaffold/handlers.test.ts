import { join } from "node:path";
import { expect, test } from "vitest";
import { generate } from "../../src/index.js";
import { addHandlers } from "../../src/scaffold/handlers.js";
import { fixture, scratch, typeErrors, writeFiles } from "../support/generate.js";

const cwd = scratch({
  "parts.ts":
    'import type { weather } from "./out/index.js";\nexport const part: weather.Handlers = { getHealth() {} };\n',
});
const { out } = await generate({ cwd, out: "out", specs: { weather: fixture("weather") } });
const add = (text) => addHandlers(text, { file: join(cwd, "handlers.ts"), out, extension: "js" });

const IMPORT = 'import type { weather } from "./out/index.js";\n';
const FILES = {
  empty: ["", 3],
  unrelated: [
    "#!/usr/bin/env node\n// Mine.\nexport const weather = 1, weatherHandlers = 2 // no line end",
    3,
  ],
  oneLine: [`${IMPORT}export const mine: weather.Handlers = { getHealth() {} };`, 2],
  noMembers: [`${IMPORT}export const mine: weather.Handlers = {};`, 3],
  windows: [
    `\uFEFF${IMPORT}export default {\n\t"getHealth": () => {} // 🌧 why\n\t// last\n} satisfies weather.Handlers;\n`.replaceAll(
      "\n",
      "\r\n",
    ),
    2,
  ],
  renamed: [
    'import type { Handlers as H } from "./out/weather/routes.js";\nconst getHealth = () => {};\nexport const mine: H = { getHealth, };',
    2,
  ],
  namespace: [
    'import type * as apis from "./out/index.js";\nexport function make(): apis.weather.Handlers {\n  return { getHealth() {} };\n}',
    2,
  ],
  spread: [
    `${IMPORT}import { part } from "./parts.js";\nexport const mine: weather.Handlers = { ...part };`,
    2,
  ],
};

test.each(Object.entries(FILES))(
  "only inserts what is missing, once: %s",
  (_, [before, missing]) => {
    const { text, added, orphans } = add(before);
    expect([added.length, orphans]).toEqual([missing, []]);
    let kept = 0;
    for (const char of text.split("")) if (char === before[kept]) kept++;
    expect(kept).toBe(before.length);
    expect(add(text)).toEqual({ text, added: [], orphans: [], prepaid: [] });
  },
);

test("every result compiles under the strictest flags", async () => {
  writeFiles(
    cwd,
    Object.fromEntries(
      Object.entries(FILES).map(([name, [text]]) => [`${name}.ts`, add(text).text]),
    ),
  );
  expect(await typeErrors(cwd)).toBe("");
});

test("keeps comments in place, and follows the file's indentation and line ends", () => {
  expect(add(FILES.windows[0]).text).toContain(
    '\t"getHealth": () => {}, // 🌧 why\r\n\t// last\r\n\t/** GET /forecast/{city} */\r\n\tgetForecast: async (_input, ctx) => ctx.reply(501),\r\n',
  );
});

test("a skeleton never hides a handler that a spread may hold", () => {
  const { text } = add(
    `${IMPORT}declare function load(): weather.Handlers;\nexport const mine: weather.Handlers = { ...load() };`,
  );
  expect(text).toMatch(/createReport:[^]*\.\.\.load\(\)/);
});

test("writes no skeleton that would charge, and names one that a new price makes charge", async () => {
  const prices = { createReport: { amount: "$1", settle: "before" } };
  const other = scratch();
  const { out } = await generate({
    cwd: other,
    out: "out",
    specs: { weather: { source: fixture("weather"), prices } },
  });
  const target = { file: join(other, "handlers.ts"), out, extension: "js" };
  const { text, prepaid } = addHandlers("", target);
  expect([text.includes("createReport"), prepaid]).toEqual([false, ["weather.createReport"]]);
  expect(addHandlers(add("").text, target).prepaid).toEqual(["weather.createReport"]);
});

test("refuses a file that it cannot edit safely", () => {
  expect(() => add(`${IMPORT}const mine: weather.Handlers = {`)).toThrow(
    /handlers.ts:2 has a syntax error/,
  );
  expect(() => add(`${IMPORT}const mine: weather.Handlers = load();`)).toThrow(
    "not an object literal",
  );
});
