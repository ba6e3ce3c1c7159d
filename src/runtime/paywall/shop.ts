import type { TokenCounter } from "../api/meter.js";
import type { Ledger, Limit, PaymentRow } from "../ledger/ledger.js";
import type { PaymentMethod } from "./method.js";
import type { Turns } from "./turns.js";

/** Everything that the steps of the flow share, with defaults resolved. */
export interface Shop {
  ledger: Ledger;
  methods: PaymentMethod[];
  turns: Turns;
  /** How many unsettled calls one payer may have, across instances. */
  maxUnsettled: number;
  /** How long a call waits for its turn, or a retry for the first attempt. */
  waitMs: number;
  /** How long a row stays with an attempt that has gone silent. */
  leaseMs: number;
  resultTtlMs: number;
  countTokens?: TokenCounter;
  /** The limits on a verified payer. Throws a Refusal for one who may not pay. */
  limitsFor(payer: string): Limit[];
  /** Tells the seller of a row that reached its end. Never throws. */
  announce(row: PaymentRow): void;
  /** Tells the seller of a fault that the buyer is not shown. Never throws. */
  report(error: unknown): void;
}
