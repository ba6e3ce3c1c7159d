import { HTTPFacilitatorClient } from "@x402/core/server";
import { ExactEvmScheme, UptoEvmScheme } from "@x402/evm";
import { afterAll, expect, test } from "vitest";
import { type ChainWallet, startChain } from "./chain.js";

const chain = await startChain();
afterAll(() => chain.stop());
const facilitator = new HTTPFacilitatorClient({ url: chain.facilitator.url });

async function sign(wallet: ChainWallet, scheme: "exact" | "upto", amount: string) {
  const { kinds } = await facilitator.getSupported();
  const extra = { name: "USDC", version: "2", ...kinds.find((k) => k.scheme === scheme)?.extra };
  const { network, token: asset } = chain;
  const payTo = chain.newAddress();
  const accepted = { scheme, network, asset, amount, payTo, maxTimeoutSeconds: 60, extra };
  const signer = scheme === "exact" ? new ExactEvmScheme(wallet) : new UptoEvmScheme(wallet);
  return { ...(await signer.createPaymentPayload(2, accepted)), accepted };
}

test("the chain settles an exact payment once, even when the reply is lost", async () => {
  const payment = await sign(await chain.wallet("$1"), "exact", "10000");
  chain.facilitator.fail("settle", "lose-reply");
  await expect(facilitator.settle(payment, payment.accepted)).rejects.toThrow();
  expect(await facilitator.settle(payment, payment.accepted)).toMatchObject({ success: false });
  expect(await chain.balanceOf(payment.accepted.payTo)).toBe("$0.01");
});

test("the chain settles part of an upto payment", async () => {
  const payment = await sign(await chain.wallet("$1", { permit2: true }), "upto", "500000");
  await facilitator.settle(payment, { ...payment.accepted, amount: "120000" });
  expect(await chain.balanceOf(payment.accepted.payTo)).toBe("$0.12");
});

test.each([
  ["exact", "$0", "invalid_exact_evm_insufficient_balance"],
  ["upto", "$1", "permit2_allowance_required"],
] as const)("the facilitator says why an %s payment would fail", async (scheme, funds, reason) => {
  const payment = await sign(await chain.wallet(funds), scheme, "10000");
  expect(await facilitator.verify(payment, payment.accepted)).toMatchObject({
    invalidReason: reason,
  });
});
