// What every transport shares: who does an operation's work, and what must hold before it runs.
import { type Api, type Operation, operationsOf } from "../api/operation.js";
import { isPaid } from "../api/price.js";
import { describeIssues, own, validateInput, withDefaults } from "../api/validate.js";
import { makeOffer, termsOf } from "../paywall/offer.js";
import { type Paywall, shopOf } from "../paywall/paywall.js";
import { Refusal } from "../paywall/refusal.js";
import type { Outcome, Sale } from "../paywall/sale.js";
import { sell } from "../paywall/sell.js";
import type { Call } from "./call.js";
import { type AnyHandler, runHandler } from "./handler.js";
import { guard, type Work } from "./work.js";

export interface ServiceOptions<Handlers = object> {
  /** Needed as soon as one operation has a price. */
  paywall?: Paywall | undefined;
  handlers?: Handlers | undefined;
  /** How long the work may take; for a stream, until its first item. Default 60 s. */
  timeoutMs?: number | undefined;
}

export interface Service {
  /** The operations that sell the API's passes. */
  passes: Operation[];
  /** Whether a handler or an upstream stands behind the operation. */
  serves(operation: Operation): boolean;
  /** Never rejects. */
  call(call: Call): Promise<Outcome>;
}

const DEFAULT_TIMEOUT_MS = 60_000;

export function createService(api: Api, options: ServiceOptions): Service {
  const handlers = (options.handlers ?? {}) as Record<string, AnyHandler | undefined>;
  const shop = options.paywall && shopOf(options.paywall);
  const report = (error: unknown): void => (shop ? shop.report(error) : console.error(error));
  const priced = operationsOf(api).find(({ price }) => isPaid(price));
  if (priced && !shop) {
    throw new TypeError(
      `${api.prefix}.${priced.name} has a price, so it needs a paywall. Pass one from createPaywall().`,
    );
  }

  async function run(call: Call): Promise<Outcome> {
    const { operation, request, signal } = call;
    const handler = own(handlers, operation.name);
    if (!handler) throw new Refusal(501, "not_implemented", `${operation.name} has no handler.`);

    const issues = validateInput(operation, call.input, call.body?.content);
    const input = withDefaults(operation, call.input);
    const handle: Work = (context) =>
      runHandler(api, operation, (ctx) => handler(input, ctx), request, context);
    const work = guard(handle, options.timeoutMs ?? DEFAULT_TIMEOUT_MS, report);
    const { price } = operation;
    const sale: Sale | undefined = isPaid(price)
      ? { ...call, api, operation: operation.name, price, input, work }
      : undefined;

    if (issues.length > 0) {
      if (call.isProbe && shop && sale) return makeOffer(shop, sale, await termsOf(shop, sale));
      throw new Refusal(400, "invalid_input", describeIssues(issues), { issues });
    }
    if (shop && sale) return sell(shop, sale);
    return { kind: "reply", reply: await work({ payer: undefined, signal, charge() {} }) };
  }

  return {
    passes: [],
    serves: (operation) => own(handlers, operation.name) !== undefined,
    call: (call) =>
      run(call).catch((error: unknown) => {
        if (error instanceof Refusal) return { kind: "refusal", refusal: error };
        report(error);
        const message = "The server cannot take this call now. Send the same request again.";
        return {
          kind: "refusal",
          refusal: new Refusal(503, "unavailable", message, { retryAfter: 1 }),
        };
      }),
  };
}
