import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { generate } from "../../src/index.js";
import { fixture, ROOT, scratch, specWith, typeErrors, writeFiles } from "../support/generate.js";

const examples = join(ROOT, "node_modules/@readme/oas-examples");
const cwd = scratch({
  "empty.json": specWith({}),
  "use.ts": `import express from "express";
import { ApiError } from "tollgen/client";
import { mcpHandler } from "tollgen/mcp";
import { createPaywall } from "tollgen/server";
import { pets, trainTravel, weather } from "./out/index.js";

const client = pets.createClient({ auth: { api_key: "key" } });
export const name: string = (await client.getPetById({ path: { petId: 1 } })).data.name;
await trainTravel.createClient().getStations();
export const title = (error: unknown) => error instanceof ApiError && (error as weather.GetForecastError).body.title;

const paywall = await createPaywall({ payTo: "", networks: [], facilitators: [] });
const handlers: weather.Handlers = {
  getForecast: async ({ path, query }, ctx) => (query.daysAhead ? ctx.reply(404) : { city: path.city, highC: 21 }),
  getHealth: () => {},
};
const tools = weather.createTools({ paywall, handlers });
express().use("/weather", weather.createRouter({ paywall, handlers })).use("/mcp", mcpHandler({ name: "acme", tools }));

// @ts-expect-error
await client.getPetById({ path: { petId: "1" } });
// @ts-expect-error
await client.getPetById();
// @ts-expect-error
await client.findPetsByStatus({ query: { status: ["asleep"] } });
// @ts-expect-error
pets.createClient({ auth: { apiKey: "key" } });
// @ts-expect-error
export const wrongResult: weather.Handlers = { getForecast: () => ({ city: "Oslo", highC: "warm" }) };
// @ts-expect-error
export const wrongName: weather.Handlers = { getForcast: () => ({}) };
`,
});

const specs = {
  pets: join(examples, "3.0/json/petstore.json"),
  "train-travel": join(examples, "3.1/yaml/train-travel.yaml"),
  weather: fixture("weather"),
  memory: fixture("memory"),
  anchors: fixture("anchors"),
  empty: "empty.json",
};

beforeAll(() => generate({ cwd, out: "out", specs }));

test.each([
  ["typescript", "nodenext", "nodenext"],
  ["typescript", "esnext", "bundler"],
  ["typescript59", "nodenext", "nodenext"],
  ["typescript59", "esnext", "bundler"],
])(
  "right use compiles and wrong use does not, with %s under %s and %s",
  async (compiler, module, moduleResolution) => {
    expect(await typeErrors(cwd, { module, moduleResolution }, compiler)).toBe("");
  },
);

test("each target compiles alone, and with .ts import endings", async () => {
  const folder = scratch();
  for (const target of ["schemas", "client", "routes", "mcp", "fetch"]) {
    const config = {
      out: target,
      emit: [target],
      importExtension: "ts",
      specs: { weather: { source: specs.weather } },
    };
    writeFiles(folder, { "tollgen.yaml": config });
    const { files } = await generate({ cwd: folder });
    expect(files.some(({ path }) => path === "weather/routes.ts")).toBe(target === "routes");
  }
  expect(await typeErrors(folder, { allowImportingTsExtensions: true })).toBe("");
  expect((await import(join(folder, "client/weather/client.ts?raw"))).default).toContain(
    '"./api.ts"',
  );
});
