// format-1/ is what a user committed and stored with the first release. It is never regenerated.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import express from "express";
import { createPayer } from "tollgen/payer";
import { createPaywall } from "tollgen/server";
import { createSandbox } from "tollgen/testing";
import { expect, onTestFinished, test } from "vitest";
import { generate } from "../../src/index.js";
import { ROOT, scratch, tollgen, typeErrors } from "../support/generate.js";
import { weatherShop } from "../support/sandbox-shop.js";
import { serve } from "../support/serve.js";
import { snapshot } from "../support/snapshot.js";
import { weather } from "./format-1/generated/index.js";

function copy() {
  const folder = scratch();
  cpSync(join(ROOT, "test/compatibility/format-1"), folder, { recursive: true });
  return folder;
}

test("code generated then still compiles, sells and buys", async () => {
  expect(await typeErrors(copy())).toBe("");
  const { client, earned } = await weatherShop(weather);
  expect((await client.getForecast({ path: { city: "Oslo" } })).data.highC).toBe(21);
  const [, tool] = weather.createTools({ client });
  expect((await tool.inputSchema()).required).toEqual(["city"]);
  expect((await tool.call({ city: "Rome" })).structuredContent.city).toBe("Rome");
  expect(earned()).toBe("$0.02");
});

test("its lock still says which files are tollgen's, and its openapi.json is still diff's baseline", async () => {
  const cwd = copy();
  expect(await tollgen(["diff", "--fail-on", "breaking,price"], cwd)).toMatchObject({ status: 0 });
  const { files } = await generate({ cwd, emit: ["client"] });
  expect(files).toContainEqual({ path: "weather/routes.ts", status: "obsolete" });
});

test("its ledger opens whole, honours its pass, and answers a resumed payment with the stored result", async () => {
  const folder = copy();
  const ledger = join(folder, "ledger.db");
  const { stdout } = await tollgen(
    ["ledger", "export", "--format", "json", "--fields", "state,amount"],
    folder,
    { TOLLGEN_LEDGER: ledger },
  );
  expect(JSON.parse(stdout)).toEqual(
    ["1.00", "0.01"].map((amount) => ({ state: "settled", amount })),
  );

  const { payTo, pass, resume } = JSON.parse(readFileSync(join(folder, "held.json"), "utf8"));
  const sandbox = createSandbox();
  const paywall = await createPaywall({
    payTo,
    networks: ["base-sepolia"],
    facilitators: [sandbox.facilitator],
    ledger,
  });
  onTestFinished(() => paywall.close());
  const handlers = { getForecast: () => ({ city: "Oslo", highC: -5 }) };
  const origin = await serve(express().use(weather.createRouter({ paywall, handlers })));
  const baseUrl = "http://127.0.0.1";
  const client = weather.createClient({
    baseUrl,
    payer: createPayer({ wallet: sandbox.wallet("$0") }),
    fetch: (url, init) => fetch(url.replace(baseUrl, origin), init),
  });
  const input = { path: { city: "Oslo" } };
  expect((await client.getForecast(input, { headers: { "tollgen-pass": pass } })).data.highC).toBe(
    -5,
  );
  expect((await client.getForecast(input, { resume })).data.highC).toBe(21);
});

test("the demo's committed output is what the generator writes today", async () => {
  const config = join(ROOT, "examples/demo/tollgen.yaml");
  const { out } = await generate({ config, out: scratch() });
  expect(snapshot(join(ROOT, "examples/demo/generated"))).toEqual(snapshot(out));
});
