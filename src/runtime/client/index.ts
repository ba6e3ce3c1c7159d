export type { Api, Operation } from "../api/operation.js";
export type { Auth } from "./auth.js";
export { buildClient, type CallOptions, type ClientOptions, type Result } from "./client.js";
export { ApiError, ValidationError } from "./errors.js";
export { PaymentError, type PaymentErrorCode, type Receipt } from "./payment.js";
export type { Quote } from "./quote.js";
