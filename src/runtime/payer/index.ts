export type { Proposal } from "../client/payment.js";
export type { PayerOptions, PayerScheme, PaymentEvent } from "./options.js";
export { createPayer, type Payer } from "./payer.js";
export { approvePermit2 } from "./permit2.js";
