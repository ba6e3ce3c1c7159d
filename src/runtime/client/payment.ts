// What the client asks of a payer. The client itself knows no payment protocol.
import type { Api, Input, Operation } from "../api/operation.js";

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

export interface Receipt {
  /** Dollars, such as `$0.01`. */
  amount: string;
  network: string;
  transaction: string;
  explorerUrl?: string;
}

/** A request that may need paying for. Its body can be sent any number of times. */
export interface PayableRequest {
  url: string;
  init: RequestInit & { headers: Headers };
  /** Sends once. Every request of the call goes through this or `fetchUnpaid`. */
  fetch: Fetch;
  /** Sends a request that carries no payment, repeating it where that is safe. */
  fetchUnpaid: Fetch;
  /** Absent for `payer.fetch`. */
  call?: { api: Api; operation: Operation; input: Input; baseUrl: string };
  options: PaymentOptions;
}

/** The part of a call's options that is for the payer. */
export interface PaymentOptions {
  /** The most this call may pay, in place of the price it was generated with. */
  maxPrice?: string;
}

export interface Payer {
  /** Sends the request, and pays if it is asked to and may. Throws a PaymentError if not. */
  send(request: PayableRequest): Promise<{ response: Response; receipt?: Receipt }>;
}

export type PaymentErrorCode = "no_payer";

/** A payment was needed, and was not made or did not go through. */
export class PaymentError extends Error {
  override name = "PaymentError";
  readonly code: PaymentErrorCode;

  constructor(code: PaymentErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}
