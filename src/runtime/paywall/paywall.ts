import { createMemoryLedger } from "../ledger/memory.js";
import type { X402Options } from "../x402/method.js";
import type { Shop } from "./shop.js";
import { createTurns } from "./turns.js";

export interface PaywallOptions extends X402Options {
  ledger?: string | undefined;
}

export interface Paywall {
  close(): Promise<void>;
}

const MAX_UNSETTLED = 8;
const WAIT_MS = 30_000;
const LEASE_MS = 15_000;
const RESULT_TTL_MS = 24 * 60 * 60 * 1000;

const shops = new WeakMap<Paywall, Shop>();

/** Checks the settings, asks the facilitators what they support, and opens the ledger. */
export async function createPaywall(options: PaywallOptions): Promise<Paywall> {
  const { createX402Method } = await import("../x402/method.js");
  const shop: Shop = {
    methods: [await createX402Method(options)],
    ledger: createMemoryLedger(),
    turns: createTurns(MAX_UNSETTLED, WAIT_MS),
    maxUnsettled: MAX_UNSETTLED,
    waitMs: WAIT_MS,
    leaseMs: LEASE_MS,
    resultTtlMs: RESULT_TTL_MS,
    limitsFor: () => [],
    announce() {},
    report: (error) => console.error(error),
  };
  const paywall = { close: () => shop.ledger.close() };
  shops.set(paywall, shop);
  return paywall;
}

/** The inside of a paywall, which is no part of its public type. */
export function shopOf(paywall: Paywall): Shop {
  const shop = shops.get(paywall);
  if (!shop) throw new TypeError("`paywall` must be the awaited result of createPaywall().");
  return shop;
}
