import type { Network } from "@x402/core/types";

const IDS = new Map<string, Network>([
  ["base", "eip155:8453"],
  ["base-sepolia", "eip155:84532"],
]);

/** The CAIP-2 id of a network given by name or by id. */
export function networkId(network: string): Network | undefined {
  return (
    IDS.get(network) ??
    (/^[-a-z\d]{3,8}:[-\w]{1,32}$/.test(network) ? (network as Network) : undefined)
  );
}
