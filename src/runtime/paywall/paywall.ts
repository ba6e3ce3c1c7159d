import type { X402Options } from "../x402/options.js";
import { Activity } from "./activity.js";
import { type AdmissionOptions, createAdmission, positive } from "./admission.js";
import { createEvents, type EventOptions } from "./events.js";
import { LEASE_MS, RESULT_TTL_MS, type Shop } from "./shop.js";
import { createTurns } from "./turns.js";

export interface PaywallOptions extends X402Options, AdmissionOptions, EventOptions {
  /** A SQLite file, `"memory"` or a `postgres://` URL. Default `.tollgen/ledger.db`. */
  ledger?: string | Shop["ledger"] | undefined;
  /** How many unsettled calls one payer may have at a time. Default 8. */
  maxUnsettled?: number | undefined;
  /** How long a result is kept for a retry. Default 24 hours. */
  resultTtlMs?: number | undefined;
  /** Also writes a row for each successful call that was not paid for. */
  recordFree?: boolean | undefined;
  /** Counts for prices in `tokens`. Default: the `o200k_base` encoding. */
  countTokens?: ((text: string) => number | Promise<number>) | undefined;
  /** Signs passes; at least 32 characters. Default: a random key kept in the ledger. */
  passSecret?: string | undefined;
}

export interface Paywall {
  /** Refuses new payments, waits up to two minutes for those under way, and closes the ledger. */
  close(): Promise<void>;
}

const MAX_UNSETTLED = 8;
const WAIT_MS = 30_000;
const DRAIN_MS = 120_000;
const MIN_SECRET_LENGTH = 32;

const shops = new WeakMap<Paywall, Shop>();

/** Checks the settings, asks the facilitators what they support, and opens the ledger. */
export async function createPaywall(options: PaywallOptions): Promise<Paywall> {
  const { countTokens, passSecret, recordFree = false } = options;
  if (passSecret !== undefined && !(passSecret.length >= MIN_SECRET_LENGTH)) {
    throw new TypeError(`passSecret must be at least ${MIN_SECRET_LENGTH} characters.`);
  }
  const maxUnsettled = positive(options.maxUnsettled ?? MAX_UNSETTLED, "maxUnsettled");
  const events = createEvents(options);
  const [{ createX402Method }, { DEFAULT_LEDGER, openLedger }] = await Promise.all([
    import("../x402/method.js"),
    import("../ledger/open.js"),
  ]);
  const shop: Shop = {
    ...events,
    ...createAdmission(options),
    activity: new Activity(),
    turns: createTurns(maxUnsettled, WAIT_MS),
    maxUnsettled,
    waitMs: WAIT_MS,
    leaseMs: LEASE_MS,
    resultTtlMs: positive(options.resultTtlMs ?? RESULT_TTL_MS, "resultTtlMs"),
    countTokens,
    passSecret,
    recordFree,
    methods: [await createX402Method(options, events.report)],
    // Last, so that a bad setting leaves no file and no connection behind.
    ledger: await openLedger(options.ledger ?? DEFAULT_LEDGER),
  };
  let closing: Promise<void> | undefined;
  const paywall = {
    close: () => (closing ??= shop.activity.drain(DRAIN_MS).then(() => shop.ledger.close())),
  };
  shops.set(paywall, shop);
  return paywall;
}

/** The inside of a paywall, which is no part of its public type. */
export function shopOf(paywall: Paywall): Shop {
  const shop = shops.get(paywall);
  if (!shop) throw new TypeError("`paywall` must be the awaited result of createPaywall().");
  return shop;
}
