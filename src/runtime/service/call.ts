import type { Content, Input, Operation } from "../api/operation.js";
import type { Sale } from "../paywall/sale.js";

/** The request behind a call, on any transport. */
export interface RequestInfo {
  method: string;
  url: string;
  /** Names are lower case. */
  headers: Record<string, string | undefined>;
  ip: string | undefined;
  /** The transport's own object, such as Express's `req`. */
  raw: unknown;
}

/** A decoded request, as a transport hands it to the service. */
export interface Call extends Pick<Sale, "credentials" | "signal" | "resource" | "listing"> {
  operation: Operation;
  /** Not yet validated, and without defaults. */
  input: Input;
  /** The body as it arrived, where the transport has it. */
  body?: { content: Content; contentType: string; bytes?: Uint8Array };
  /** An unpaid request with no query and no body, which catalogues send to read the offer. */
  isProbe?: boolean;
  request: RequestInfo;
}
