export { type StripeOptions, stripeProvider } from "./provider.js";
