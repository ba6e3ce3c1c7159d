// The public settings of x402. They name no type of a chain library.

/** A dollar token other than a network's usual one. */
export interface TokenOptions {
  network: string;
  /** The token's address. One token must be worth one dollar. */
  asset: string;
  decimals: number;
  /** The token's EIP-712 domain, if it has EIP-3009. Without them, buyers pay through Permit2. */
  name?: string;
  version?: string;
}

export interface FacilitatorOptions {
  url: string;
  /** Sent with every request. A function is asked each time. */
  headers?:
    | Record<string, string>
    | ((
        endpoint: "supported" | "verify" | "settle",
      ) => Record<string, string> | Promise<Record<string, string>>);
  /** Default 10 s, and 30 s for a settlement. */
  timeoutMs?: number;
}

/** An x402 `FacilitatorClient`, such as the sandbox's. */
export interface FacilitatorObject {
  getSupported(): Promise<unknown>;
  verify(payload: never, requirements: never): Promise<unknown>;
  settle(payload: never, requirements: never): Promise<unknown>;
}

export interface SettlerOptions {
  /** Tried in order. */
  facilitators: (string | FacilitatorOptions | FacilitatorObject)[];
  /** By network. With one, the chain decides what became of a payment in doubt. */
  rpcUrls?: Record<string, string> | undefined;
}

export interface X402Options extends SettlerOptions {
  /** The recipient, or one for each network or family, such as `{ "eip155:*": "0x…" }`. */
  payTo: string | Record<string, string>;
  /** Names or CAIP-2 ids. Each is paid in its usual dollar token, unless another is given. */
  networks: (string | TokenOptions)[];
}
