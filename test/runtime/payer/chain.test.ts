// The payer against a real chain and the x402 project's own facilitator, seller and client.
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { HTTPFacilitatorClient, x402ResourceServer } from "@x402/core/server";
import { eip3009ABI, ExactEvmScheme } from "@x402/evm";
import { ExactEvmScheme as ExactEvmSeller } from "@x402/evm/exact/server";
import { paymentMiddleware } from "@x402/express";
import { wrapFetchWithPayment, x402Client } from "@x402/fetch";
import express from "express";
import { approvePermit2, createPayer, type PayerOptions } from "tollgen/payer";
import { parseSignature } from "viem";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { startChain } from "../../support/chain.js";
import {
  type Answer,
  api,
  clientOf,
  decode,
  encode,
  failureOf,
  listen,
  type Name,
  offer,
  openShop,
  outcomeOf,
  paid,
  scriptedSeller,
  way,
} from "./market.js";

const chain = await startChain();
afterAll(() => chain.stop());
const facilitator = new HTTPFacilitatorClient({ url: chain.facilitator.url });
const rpcUrls = { "base-sepolia": chain.rpcUrl };

async function setUp(options: Partial<PayerOptions> = {}, permit2 = true) {
  const wallet = await chain.wallet("$10", { permit2 });
  const payTo = chain.newAddress();
  const payer = createPayer({ wallet, ...options });
  const open = (shopOptions?: Parameters<typeof openShop>[1]) =>
    openShop({ payTo, facilitators: [chain.facilitator.url] }, shopOptions);
  return { wallet, payTo, payer, open, earned: () => chain.balanceOf(payTo) };
}

const count = (outcomes: string[], wanted: string) =>
  outcomes.filter((each) => each === wanted).length;

describe("each price form moves exactly its amount", () => {
  test.each<[Name, object, string]>([
    ["fixed", {}, "$0.01"],
    ["upfront", {}, "$0.02"],
    ["chars", { text: "né😀" }, "$0.003"],
    ["bytes", { text: "né😀" }, "$0.007"],
    ["items", { list: [1, 2, 3, 4] }, "$0.004"],
    ["value", { count: 24.2 }, "$0.025"],
    ["tokens", { text: "hello world" }, "$0.002"],
    ["bounded", { text: "x" }, "$0.005"],
    ["bounded", { text: "x".repeat(99) }, "$0.02"],
    ["metered", { charge: "$0.12" }, "$0.12"],
    ["metered", { charge: "$9" }, "$0.50"],
    ["metered", { charge: "$0" }, "$0.00"],
    ["usage", { count: 250 }, "$0.15"],
  ])("%s with %j moves %s", async (name, body, amount) => {
    const { payer, open, earned } = await setUp();
    const client = clientOf((await open()).url, { payer });
    const quoted = await client.quote(name, { body });
    expect(quoted.amount).toBe(quoted.kind === "metered" ? "$0.50" : amount);
    const { receipt } = await client[name]({ body });
    expect([receipt?.amount, await earned()]).toEqual([amount, amount]);
  });

  test("a pass is paid for once", async () => {
    const { payer, open, earned } = await setUp({ passes: { shop: "1h" } });
    const of = { ...api, passes: [{ name: "1h", seconds: 3600, amount: "$0.25" }] };
    const client = clientOf((await open({ of })).url, { payer }, of);
    await Promise.all([client.fixed(), client.other(), client.metered()]);
    expect(await earned()).toBe("$0.25");
  });
});

describe("a tollgen seller", () => {
  test("is paid by stock @x402/fetch", async () => {
    const { wallet, open, earned } = await setUp();
    const buyer = new x402Client().register(chain.network, new ExactEvmScheme(wallet));
    const response = await wrapFetchWithPayment(fetch, buyer)(`${(await open()).url}/fixed`, {
      method: "POST",
    });
    expect([response.status, await earned()]).toEqual([200, "$0.01"]);
    expect(await chain.balanceOf(wallet.address)).toBe("$9.99");
  });

  test("never runs an unpaid or underpaid call", async () => {
    const { wallet, open, earned } = await setUp();
    const shop = await open();
    const post = (headers = {}) => fetch(`${shop.url}/fixed`, { method: "POST", headers });
    const unpaid = await post();
    const [asked] = decode(unpaid.headers.get("payment-required")!).accepts;
    const less = { ...asked, amount: "9999" };
    const signed = await new ExactEvmScheme(wallet).createPaymentPayload(2, less);
    const statuses = [unpaid.status];
    for (const accepted of [less, asked]) {
      statuses.push((await post({ "payment-signature": encode({ ...signed, accepted }) })).status);
    }
    expect([statuses, shop.runs, await earned()]).toEqual([[402, 402, 402], 0, "$0.00"]);
  });

  test("is paid by a viem wallet client, with a receipt that the chain knows", async () => {
    const { wallet, open } = await setUp();
    const payer = createPayer({ wallet: chain.walletClient(wallet) });
    const { receipt } = await clientOf((await open()).url, { payer }).fixed();
    const hash = receipt!.transaction as `0x${string}`;
    expect(await chain.client.getTransactionReceipt({ hash })).toMatchObject({ status: "success" });
  });

  test.each([{}, { rpcUrls }])(
    "takes a metered payment once Permit2 is approved (%#)",
    async (options) => {
      const { wallet, payer, open, earned } = await setUp(options, false);
      const client = clientOf((await open()).url, { payer });
      const error = await failureOf(client.metered());
      expect([error.code, error.message]).toEqual([
        "permit2_approval_missing",
        expect.stringContaining("approvePermit2"),
      ]);
      expect((await payer.budget()).spent).toBe("rpcUrls" in options ? "$0.00" : "$0.50");
      await approvePermit2(chain.walletClient(wallet), "$1");
      await client.metered({ body: { charge: "$0.03" } });
      expect(await earned()).toBe("$0.03");
    },
  );
});

describe("other people's sellers", () => {
  test("a stock @x402/express server is paid by the client and by payer.fetch", async () => {
    const { payer, payTo, earned } = await setUp({ budget: { perCall: "$0.01" } });
    const server = new x402ResourceServer(facilitator).register(
      chain.network,
      new ExactEvmSeller(),
    );
    const accepts = { scheme: "exact", price: "$0.01", network: chain.network, payTo };
    const app = express()
      .use(paymentMiddleware({ "POST /fixed": { accepts } }, server))
      .post("/fixed", (_, response) => void response.json({ ok: true }));
    const url = await listen(app);
    for (const _ of ["asked", "remembered"]) {
      expect(await clientOf(url, { payer }).fixed()).toMatchObject({
        data: { ok: true },
        receipt: { amount: "$0.01" },
      });
      expect(await (await payer.fetch(`${url}/fixed`, { method: "POST" })).json()).toEqual({
        ok: true,
      });
    }
    expect(await earned()).toBe("$0.04");
  });

  test("a v1 seller is paid", async () => {
    const { payer, payTo, earned } = await setUp();
    const { amount, ...rest } = way({ payTo, network: "base-sepolia" });
    const terms = {
      ...rest,
      maxAmountRequired: amount,
      resource: "http://shop.test/",
      description: "",
    };
    const { url } = await scriptedSeller(async (payment, { headers }) => {
      if (!headers["x-payment"]) return { status: 402, body: { x402Version: 1, accepts: [terms] } };
      return {
        headers: {
          "x-payment-response": encode(await facilitator.settle(payment, terms as never)),
        },
      };
    });
    const { receipt } = await clientOf(url, { payer }).fixed();
    expect([receipt?.network, await earned()]).toEqual([chain.network, "$0.01"]);
  });
});

describe("100 simultaneous calls under a budget for 10", () => {
  test("spend exactly 10 calls' worth", async () => {
    const { payer, open, earned } = await setUp({ budget: { total: "$0.10" } });
    const shop = await open();
    const client = clientOf(shop.url, { payer });
    const outcomes = await Promise.all(
      Array.from({ length: 100 }, () => outcomeOf(client.fixed())),
    );
    expect([count(outcomes, "paid"), count(outcomes, "budget_exceeded")]).toEqual([10, 90]);
    expect([shop.runs, await earned()]).toEqual([10, "$0.10"]);
  });

  test("do so from two processes that share a ledger, and after a restart", async () => {
    const { wallet, open, earned } = await setUp();
    const folder = await mkdtemp(join(tmpdir(), "tollgen-"));
    onTestFinished(() => rm(folder, { recursive: true }));
    const shared = {
      ledger: join(folder, "ledger.db"),
      budget: { perCall: "$0.01", total: "$0.10" },
    };
    const { url } = await open();
    const buyers = [1, 2].map(() =>
      fork(new URL("buyer-process.js", import.meta.url), { execArgv: [] }),
    );
    onTestFinished(() => buyers.forEach((buyer) => buyer.kill()));
    const tell = (message: object) =>
      Promise.all(
        buyers.map(async (buyer) => buyer.send(message) && (await once(buyer, "message"))[0]),
      );
    await tell({ ...shared, privateKey: wallet.privateKey, url: `${url}/fixed`, calls: 50 });
    const outcomes = (await tell({})).flat();
    expect([count(outcomes, "paid"), count(outcomes, "budget_exceeded")]).toEqual([10, 90]);

    const payer = createPayer({ wallet, ...shared });
    expect(await outcomeOf(clientOf(url, { payer }).fixed())).toBe("budget_exceeded");
    await payer.close();
    expect(await earned()).toBe("$0.10");
  });
});

describe("a seller who settles every signature cannot take more than the budget", () => {
  type Trick = (ask: (changes?: object) => Answer, isPaid: boolean, sales: number) => Answer;
  const failed = {
    "payment-response": encode({ success: false, errorReason: "insufficient_funds" }),
  };

  test.each<[string, Trick, string, string]>([
    [
      "raises its price",
      (ask, isPaid, sales) =>
        isPaid && sales === 1 ? paid() : ask(sales > 0 ? { amount: "2000000" } : {}),
      "$0.02",
      "price_too_high",
    ],
    [
      "lowers its price for a second signature",
      (ask, isPaid, sales) =>
        isPaid && sales === 1 ? paid() : ask({ amount: `${10000 - sales}` }),
      "$0.029998",
      "budget_exceeded",
    ],
    [
      "swaps the token",
      (ask, _, sales) => ask(sales > 0 ? { asset: chain.newAddress() } : {}),
      "$0.01",
      "unknown_token",
    ],
    ["repeats its 402", (ask) => ask(), "$0.03", "budget_exceeded"],
    [
      "reports that settling failed",
      (ask, isPaid) => (isPaid ? { status: 402, headers: failed } : ask()),
      "$0.03",
      "budget_exceeded",
    ],
    [
      "answers 500",
      (ask, isPaid) => (isPaid ? { status: 500 } : ask()),
      "$0.03",
      "budget_exceeded",
    ],
  ])("one that %s", async (_, trick, taken, lastCode) => {
    const { payer, payTo, earned } = await setUp({ budget: { total: "$0.03" }, rpcUrls });
    const seller = await scriptedSeller(async (payment) => {
      if (payment) await facilitator.settle(payment, payment.accepted);
      return trick(
        (changes) => offer([way({ payTo, ...changes })]),
        Boolean(payment),
        seller.payments.length,
      );
    });
    const client = clientOf(seller.url, { payer });
    let outcome;
    for (let calls = 1; calls <= 6; calls++) {
      outcome = await outcomeOf(client.fixed());
      expect(seller.signatures()).toBeLessThanOrEqual(calls);
    }
    expect([outcome, await earned(), (await payer.budget()).spent]).toEqual([
      lastCode,
      taken,
      taken,
    ]);
  });

  test("one that understates a metered charge", async () => {
    const { payer, payTo, earned } = await setUp({ budget: { total: "$1.01" }, rpcUrls });
    const { extra } = (await facilitator.getSupported()).kinds.find(
      ({ scheme }) => scheme === "upto",
    )!;
    const terms = way({ payTo, scheme: "upto", amount: "500000", extra });
    let first: object | undefined;
    const { url } = await scriptedSeller(async (payment) => {
      if (!payment) return offer([terms]);
      const settled = await facilitator.settle(payment, {
        ...payment.accepted,
        amount: first ? "500000" : "10000",
      });
      // Every later receipt names the first, small transaction.
      return paid((first ??= settled));
    });
    const client = clientOf(url, { payer });
    const outcomes = [];
    for (const _ of [1, 2, 3, 4]) outcomes.push(await outcomeOf(client.metered()));
    expect(outcomes).toEqual(["paid", "paid", "paid", "budget_exceeded"]);
    expect([await earned(), (await payer.budget()).spent]).toEqual(["$1.01", "$1.01"]);
  });
});

describe("the budget takes back", () => {
  test.each([
    [{ rpcUrls }, "$0.12"],
    [{ trustedHosts: ["127.0.0.1"] }, "$0.12"],
    [{}, "$0.50"],
  ])("the rest of a metered ceiling only on proof or trust (%#)", async (options, spent) => {
    const { payer, open } = await setUp(options);
    await clientOf((await open()).url, { payer }).metered({ body: { charge: "$0.12" } });
    expect((await payer.budget()).spent).toBe(spent);
  });

  test("a payment that expired unspent, but not one that was spent in secret", async () => {
    const { payer, payTo } = await setUp({ budget: { total: "$0.53" }, rpcUrls });
    const { extra } = (await facilitator.getSupported()).kinds.find(
      ({ scheme }) => scheme === "upto",
    )!;
    const brief = { payTo, maxTimeoutSeconds: 3 };
    const seller = await scriptedSeller((payment, { url }) => {
      if (payment) return { status: 500 };
      return offer([
        way(url === "/metered" ? { ...brief, scheme: "upto", amount: "500000", extra } : brief),
      ]);
    });
    const client = clientOf(seller.url, { payer });
    await outcomeOf(client.fixed());
    // Sent directly, since the facilitator wants more time than these payments give.
    await settleDirectly(seller.payments[0]);
    for (const name of ["fixed", "fixed", "metered"] as const) await outcomeOf(client[name]());
    expect(await outcomeOf(client.fixed())).toBe("budget_exceeded");

    await sleep(4500);
    expect((await payer.budget()).spent).toBe("$0.53");
    await chain.client.mine({ blocks: 1 });
    expect(await outcomeOf(client.fixed())).toBe("ApiError");
    expect((await payer.budget()).spent).toBe("$0.02");
  });
});

async function settleDirectly({ payload }: ReturnType<typeof decode>) {
  const { from, to, value, validAfter, validBefore, nonce } = payload.authorization;
  const { v, r, s } = parseSignature(payload.signature);
  const hash = await chain.walletClient(await chain.wallet()).writeContract({
    address: chain.token,
    abi: eip3009ABI,
    functionName: "transferWithAuthorization",
    args: [from, to, value, validAfter, validBefore, nonce, Number(v), r, s],
  });
  await chain.client.waitForTransactionReceipt({ hash });
}
