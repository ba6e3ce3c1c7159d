import type { CallOptions } from "./client.js";

export interface Quoted {
  amount: string;
}

/** `client.quote`: what a call would cost. It never pays, and never runs the operation. */
export type Quote<Inputs> = <Name extends keyof Inputs>(
  operation: Name,
  input?: Inputs[Name],
  options?: CallOptions,
) => Promise<Quoted>;
