import type { Family } from "./family.js";

/** Loads the family of a CAIP-2 id, if it is one that can be paid on. */
export async function loadFamily(network: string): Promise<Family | undefined> {
  return /^eip155:\d+$/.test(network) ? (await import("./evm.js")).evm : undefined;
}
