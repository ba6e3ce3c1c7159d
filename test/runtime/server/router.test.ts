import { validateDiscoveryExtension } from "@x402/extensions/bazaar";
import { wrapFetchWithPayment, x402Client } from "@x402/fetch";
import { ExactEvmScheme } from "@x402/evm/exact/client";
import express5 from "express";
import express4 from "express4";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { JSON_CONTENT, openShop, problemOf } from "../paywall/shop.js";

describe.each([
  ["Express 5", express5],
  ["Express 4", express4 as typeof express5],
])("in %s", (_, express) => {
  test.each([true, false])("the stock client pays, with express.json(): %s", async (parses) => {
    const app = parses ? express().use(express.json()) : express();
    const shop = await openShop({ app, work: ({ body }) => body });
    const client = new x402Client().register("eip155:*", new ExactEvmScheme(shop.wallet));
    const init = {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: '{"text":"é"}',
    };
    expect(
      await (await wrapFetchWithPayment(fetch, client)(`${shop.base}/work`, init)).json(),
    ).toEqual({ text: "é" });
    expect(await shop.earned()).toBe("$0.01");
  });

  test("the router serves its document, and passes on what it does not know", async () => {
    const app = express();
    const shop = await openShop({ app });
    app.use((_request, response) => void response.status(418).end());
    expect(await (await fetch(`${shop.base}/openapi.json`)).json()).toEqual({ openapi: "3.1.0" });
    expect((await fetch(`${shop.base}/other`)).status).toBe(418);
  });

  test("the resource's URL follows a proxy only if it is trusted", async () => {
    const sending = {
      path: "/work?key=secret",
      headers: { "x-forwarded-proto": "https", "x-forwarded-host": "shop.example" },
    };
    const plain = await openShop({ app: express() });
    const trusting = await openShop({ app: express().set("trust proxy", "loopback") });
    const told = await openShop({
      app: express(),
      router: { publicUrl: "https://api.example/v1/" },
    });
    const urls = await Promise.all(
      [plain, trusting, told].map(async (shop) => (await shop.offer(sending)).resource.url),
    );
    expect(urls).toEqual([
      `${plain.base}/work`,
      "https://shop.example/shop/work",
      "https://api.example/v1/work",
    ]);
  });
});

test("refuses a body that is too large, too deep or malformed, as problem+json", async () => {
  const shop = await openShop({ router: { bodyLimit: 300_000 } });
  const deep = `{"a":${"[".repeat(100_000)}${"]".repeat(100_000)}}`;
  const cases = [
    [{ body: { text: "a".repeat(300_000) } }, 413, "body_too_large"],
    [{ body: deep }, 400, "too_deep"],
    [{ body: "{" }, 400, "malformed_body"],
    [{ headers: { "content-type": "text/csv" } }, 415, "unsupported_media_type"],
  ] as const;
  for (const [sending, ...problem] of cases) {
    const answer = await shop.send(undefined, sending);
    expect(answer.headers.get("content-type")).toBe("application/problem+json");
    expect(await problemOf(answer)).toEqual(problem);
  }
  const unmeasured = {
    method: "POST",
    body: new Blob(["a".repeat(300_001)]).stream(),
    duplex: "half",
  };
  expect((await fetch(`${shop.base}/work`, unmeasured)).status).toBe(413);
});

test("keeps a paid answer out of shared caches, whatever the handler says", async () => {
  const headers = {
    "Cache-Control": "public, max-age=60",
    "CDN-Cache-Control": "max-age=60",
    "Content-Length": "1",
  };
  const answer = await (
    await openShop({ work: (_, ctx) => ctx.reply(200, { a: 1 }, headers) })
  ).buy();
  expect([answer.headers.get("cache-control"), answer.headers.get("cdn-cache-control")]).toEqual([
    "private, no-store",
    null,
  ]);
  expect(await answer.json()).toEqual({ a: 1 });
});

test("lets only the listed origins read the payment headers", async () => {
  const origin = "https://app.example";
  const shop = await openShop({ router: { cors: [origin] } });
  const asking = {
    origin,
    "access-control-request-method": "POST",
    "access-control-request-headers": "payment-signature",
  };
  const preflight = await fetch(`${shop.base}/work`, { method: "OPTIONS", headers: asking });
  expect(Object.fromEntries(preflight.headers)).toMatchObject({
    "access-control-allow-origin": origin,
    "access-control-allow-headers": "payment-signature",
    vary: "Origin",
  });
  const exposed = async (seller: typeof shop, origin: string) =>
    (await seller.send(undefined, { headers: { origin } })).headers.get(
      "access-control-expose-headers",
    );
  expect(await exposed(shop, origin)).toMatch(/Payment-Required, Payment-Response/);
  expect([
    await exposed(shop, "https://other.example"),
    await exposed(await openShop(), origin),
  ]).toEqual([null, null]);
});

const tree: z.ZodType = z.object({ name: z.string(), children: z.array(z.lazy(() => tree)) });
const wide = (inner: z.ZodType) =>
  z.object(
    Object.fromEntries(
      Array.from({ length: 200 }, (_, n) => [`field${n}`, inner.describe("é".repeat(500))]),
    ),
  );

test.each([
  ["recursive", tree],
  ["huge", wide(z.object({ list: z.array(z.string()) }))],
  ["array", z.array(z.string())],
])("describes a %s body for catalogues in an offer under 8 KB", async (_, schema) => {
  const shop = await openShop({
    operation: {
      path: "/work/{id}",
      summary: "é".repeat(9000),
      parameters: [{ name: "id", in: "path", required: true, schema: () => z.number() }],
      body: { required: true, content: [{ ...JSON_CONTENT[0], schema: () => schema }] },
    },
  });
  const probe = { path: "/work/1", body: "" };
  expect((await shop.send(undefined, probe)).headers.get("payment-required")!.length).toBeLessThan(
    8000,
  );
  const { bazaar } = (await shop.offer(probe)).extensions;
  expect(validateDiscoveryExtension(bazaar)).toEqual({ valid: true });
  expect(bazaar).toMatchObject({
    info: { input: { method: "POST", bodyType: "json" } },
    routeTemplate: "/shop/work/:id",
  });
});
