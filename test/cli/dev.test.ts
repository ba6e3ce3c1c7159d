import { exec } from "node:child_process";
import { get } from "node:http";
import { join } from "node:path";
import { promisify } from "node:util";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { beforeAll, describe, expect, test } from "vitest";
import { payForTools } from "tollgen/mcp";
import { createPayer } from "tollgen/payer";
import { createSandbox } from "tollgen/testing";
import { answering, startDev } from "../dev/running.js";
import {
  fixture,
  ROOT,
  runNode,
  scratch,
  specWith,
  tollgen,
  writeFiles,
} from "../support/generate.js";
import { serve } from "../support/serve.js";

const SOON = { timeout: 30_000 };
const AWKWARD = 'it\'s $(touch x) `id` "quoted" \\ [1] \n</script>';

const newPayer = () => createPayer({ wallet: createSandbox().wallet(), budget: { perCall: "$1" } });
const post = (url, fields, headers = {}) =>
  fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
    body: JSON.stringify(fields),
  });

describe("with handlers for some operations", () => {
  const text = { type: "string" };
  const notes = specWith({
    "/echo": {
      post: {
        operationId: "echo",
        parameters: [{ name: "q", in: "query", schema: text }],
        requestBody: answering({ type: "object", properties: { text } })[200],
        responses: answering({ type: "object" }),
      },
    },
    "/page": {
      get: { operationId: "page", responses: answering(text, { example: "<b>" }, "text/html") },
    },
    "/ticks": {
      get: {
        operationId: "ticks",
        "x-price": { upTo: "$0.50" },
        responses: answering({ type: "integer" }, {}, "text/event-stream"),
      },
    },
  });
  const handlers = `
    export const notesHandlers = { echo: ({ query, body }) => ({ ...query, ...body }) };
    export const weatherHandlers = { getForecast: (_input, ctx) => ctx.reply(501) };`;
  let dev, cwd;
  const call = async (id, fields) =>
    (await post(`${dev.url}/_console/operations/${id}/call`, fields)).json();

  beforeAll(async () => {
    cwd = scratch({ "notes.json": notes, "src/handlers.ts": handlers });
    dev = await startDev([fixture("weather"), "--spec", "notes=notes.json"], cwd);
  });

  test("the first line is the console's address, on loopback", () => {
    expect(dev.stdout).toMatch(/^Console: http:\/\/127\.0\.0\.1:\d+\n/);
  });

  test("any wallet can pay, and a skeleton's answer is the example, marked as one", async () => {
    const response = await newPayer().fetch(`${dev.url}/weather/forecast/Rome`);
    expect(await response.json()).toMatchObject({ city: "Oslo", highC: 21 });
    expect(response.headers.get("tollgen-sample")).toBe("example");
    expect(response.receipt.amount).toBe("$0.01");
  });

  test("a tool is paid for over MCP, and says so only of a sample", async () => {
    const url = `${dev.url}/mcp`;
    const client = new Client({ name: "test", version: "1" });
    await client.connect(new StreamableHTTPClientTransport(new URL(url)));
    const callTool = payForTools(client, { payer: newPayer(), url });
    const sample = await callTool({ name: "weather_get_forecast", arguments: { city: "Oslo" } });
    const real = await callTool({ name: "notes_echo", arguments: { q: "x" } });
    await client.close();
    expect(sample._meta["tollgen/receipt"].amount).toBe("$0.01");
    expect(JSON.stringify(sample.content)).toContain("sample answer");
    expect(real.content).toEqual([{ type: "text", text: '{"q":"x"}' }]);
  });

  test("the console pays for a metered stream, and the ledger shows it", async () => {
    const trial = await call("notes/ticks", {});
    expect(trial.result).toEqual({ status: 200, text: "1\n1\n1\n", sample: "schema" });
    expect(trial.offer.accepts[0].scheme).toBe("upto");
    expect([trial.before.buyer, trial.after.buyer]).toEqual(["$100.00", "$99.50"]);
    const activity = await (await fetch(`${dev.url}/_console/activity`)).json();
    expect(activity.byOperation[0]).toMatchObject({ id: "notes.ticks", amount: "$0.50" });
    expect(activity.overTime.reduce((sum, bar) => sum + bar.size, 0)).toBe(activity.total.size);
  });

  test("the console names a wrong field, and signs nothing", async () => {
    expect(await call("weather/getForecast", { city: "Oslo", daysAhead: "99" })).toEqual({
      detail: expect.stringMatching(/^daysAhead: .*14/),
    });
  });

  test("each snippet runs as it is shown, and awkward text arrives unchanged", async () => {
    const fields = { q: AWKWARD, body: JSON.stringify({ text: AWKWARD }) };
    const url = `${dev.url}/_console/operations/notes/echo/snippets`;
    const { curl, client, mcp, terminal } = await (await post(url, fields)).json();
    const shell = async (command) => (await promisify(exec)(command, { cwd })).stdout;
    writeFiles(cwd, { "try.ts": `${client}\nconsole.log(JSON.stringify(result.data));` });
    const outputs = await Promise.all([
      shell(curl).then((out) => JSON.parse(out.split("\r\n\r\n")[1])),
      shell(mcp).then((out) => JSON.parse(/\{.*\}/.exec(out)[0]).result.structuredContent),
      shell(terminal.replace("npx tollgen", `node '${ROOT}bin/tollgen.js'`)).then(JSON.parse),
      runNode([join(ROOT, "node_modules/jiti/lib/jiti-cli.mjs"), "try.ts"], { cwd }).then(
        ({ stdout }) => JSON.parse(stdout),
      ),
    ]);
    expect(outputs).toEqual(Array(4).fill({ q: AWKWARD, text: AWKWARD }));
  });

  test("other sites reach neither the console nor the APIs", async () => {
    const statusOf = (path, headers) =>
      new Promise((resolve) =>
        get(dev.url + path, { headers }, (r) => resolve(r.resume().statusCode)),
      );
    const local = { origin: "http://localhost:5173" };
    for (const path of ["/_console/activity", "/notes/page", "/mcp"]) {
      expect(await statusOf(path, { origin: "https://example.com" })).toBe(403);
      expect(await statusOf(path, { origin: "null" })).toBe(403);
      expect(await statusOf(path, { "sec-fetch-site": "cross-site" })).toBe(403);
      expect(await statusOf(path, { host: "localhost.example.com" })).toBe(403);
    }
    expect(await statusOf("/_console/activity", local)).toBe(403);
    expect(await statusOf("/notes/page", local)).toBe(200);
    const url = `${dev.url}/_console/operations/notes/ticks/call`;
    expect((await post(url, {}, { "content-type": "text/plain" })).status).toBe(400);
  });

  test("an answer in HTML cannot run with the console's origin", async () => {
    const response = await fetch(`${dev.url}/notes/page`);
    expect(await response.text()).toBe("<b>");
    expect(response.headers.get("content-security-policy")).toBe("sandbox");
  });

  test("edits to the spec and the handlers are served, and a broken spec keeps the last", async () => {
    const page = async () => (await fetch(`${dev.url}/notes/page`)).text();
    const problem = async () =>
      (await (await fetch(`${dev.url}/_console/activity`)).json()).problem;
    writeFiles(cwd, { "notes.json": "{" });
    await expect.poll(problem, SOON).toContain("notes.json");
    expect(await page()).toBe("<b>");

    const edited = JSON.stringify(notes).replace("<b>", "<i>").replace("$0.50", "$0.25");
    writeFiles(cwd, { "notes.json": edited });
    await expect.poll(page, SOON).toBe("<i>");
    expect(await problem()).toBeUndefined();
    expect((await call("notes/ticks", {})).after.buyer).toBe("$99.25");
    expect(await (await fetch(`${dev.url}/notes/openapi.json`)).text()).toContain("$0.25");

    writeFiles(cwd, {
      "src/text.ts": 'export const text = await Promise.resolve("one");',
      "src/handlers.ts":
        'import { text } from "./text.js"; export const notesHandlers = { page: () => text };',
    });
    await expect.poll(page, SOON).toBe("one");
    writeFiles(cwd, { "src/text.ts": "export const text = ;" });
    await expect.poll(problem, SOON).toContain("text.ts");
    writeFiles(cwd, { "src/text.ts": 'export const text = "two";' });
    await expect.poll(page, SOON).toBe("two");
  });
});

test("only --upstream forwards: neither the spec's server nor the gateway's variable does", async () => {
  const seen = [];
  const real = await serve((request, response) => {
    seen.push([request.url, request.headers.authorization]);
    response.setHeader("content-type", "application/json").end("7");
  });
  const get = { operationId: "count", responses: answering({ type: "integer" }) };
  const cwd = scratch({
    "spec.json": specWith({ "/count": { get } }, { servers: [{ url: real }] }),
  });
  const args = ["--spec", "a=spec.json", "--spec", "b=spec.json", "--price", "0.01"];
  const env = { TOLLGEN_A_UPSTREAM: real, TOLLGEN_B_UPSTREAM_AUTH: "secret-token" };
  const { url } = await startDev([...args, "--upstream", `b=${real}/v2`], cwd, env);
  const [a, b] = [
    await newPayer().fetch(`${url}/a/count`),
    await newPayer().fetch(`${url}/b/count`),
  ];
  expect([await a.json(), a.headers.get("tollgen-sample")]).toEqual([1, "schema"]);
  expect([await b.json(), b.headers.get("tollgen-sample")]).toEqual([7, null]);
  expect(seen).toEqual([["/v2/count", "Bearer secret-token"]]);
});

test.each([
  [["--port", "http"], "--port must be a number"],
  [["--upstream", "localhost:8080"], "--upstream: give a full URL"],
  [["--handlers", "gone.ts"], "there is no gone.ts"],
  [["missing.yaml", "--port", "0"], "missing.yaml"],
])("%j ends with status 2 and says why", async (args, message) => {
  expect(await tollgen(["dev", ...args], scratch())).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(message),
  });
});

test("a port in use is named, with the cure", async () => {
  const { port } = new URL(await serve(() => {}));
  const { status, stderr } = await tollgen(["dev", fixture("weather"), "--port", port], scratch());
  expect([status, stderr]).toEqual([2, expect.stringContaining(`port ${port} is in use`)]);
});
