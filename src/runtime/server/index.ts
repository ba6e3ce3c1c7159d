export type { CheckoutProvider } from "../checkout/provider.js";
export type { RouterOptions } from "../http/endpoint.js";
export type { PaymentEvent } from "../paywall/events.js";
export { createPaywall, type Paywall, type PaywallOptions } from "../paywall/paywall.js";
export type { Handler, HandlerContext } from "../service/handler.js";
export { buildRouter, type Router } from "./router.js";
