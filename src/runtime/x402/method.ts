import {
  type FacilitatorClient,
  HTTPFacilitatorClient,
  x402ResourceServer,
} from "@x402/core/server";
import type {
  Network,
  PaymentPayload,
  PaymentRequired,
  PaymentRequirements,
} from "@x402/core/types";
import { ExactEvmScheme } from "@x402/evm/exact/server";
import { formatUsd } from "../api/money.js";
import type { PaymentMethod } from "../paywall/method.js";
import { Refusal } from "../paywall/refusal.js";
import type { Terms } from "../paywall/sale.js";
import { fromBase64 } from "../wire/bytes.js";
import { networkId } from "./networks.js";

export interface X402Options {
  payTo: string;
  networks: string[];
  facilitators: (string | FacilitatorClient)[];
}

interface Authorization {
  from: string;
  nonce: string;
  validBefore: string;
}

export async function createX402Method(options: X402Options): Promise<PaymentMethod> {
  if (!options.facilitators?.length) throw new TypeError("`facilitators` needs at least one URL.");
  const networks = options.networks.map((name): Network => {
    const id = networkId(name);
    if (!id) throw new TypeError(`"${name}" is not a known network. Use its CAIP-2 id.`);
    return id;
  });
  const server = new x402ResourceServer(
    options.facilitators.map((url) =>
      typeof url === "string" ? new HTTPFacilitatorClient({ url }) : url,
    ),
  );
  for (const network of networks) server.register(network, new ExactEvmScheme());
  await server.initialize();

  async function requirementsFor({ micros }: Terms): Promise<PaymentRequirements[]> {
    const price = formatUsd(micros);
    const built = networks.map((network) =>
      server.buildPaymentRequirements({ scheme: "exact", network, payTo: options.payTo, price }),
    );
    return (await Promise.all(built)).flat();
  }

  return {
    name: "x402",
    async offer(sale, terms, error): Promise<PaymentRequired | undefined> {
      if (terms.metered) return undefined;
      return {
        x402Version: 2,
        error,
        resource: sale.resource,
        accepts: await requirementsFor(terms),
      };
    },
    async read(credential) {
      try {
        const payload: PaymentPayload =
          typeof credential === "string" ? JSON.parse(fromBase64(credential)) : credential;
        const { from, nonce, validBefore } = payload.payload["authorization"] as Authorization;
        const { network, asset, payTo } = payload.accepted;
        const extension = payload.extensions?.["payment-identifier"] as
          | { info?: { id?: string } }
          | undefined;
        return {
          key: [network, asset, from, nonce].join(":").toLowerCase(),
          payer: from.toLowerCase(),
          proof: (payload.payload["signature"] as string).toLowerCase(),
          identifier: extension?.info?.id,
          async verify(_sale, terms) {
            const requirements = server.findMatchingRequirements(
              await requirementsFor(terms),
              payload,
            );
            if (!requirements) return { valid: false, reason: "invalid_payment_requirements" };
            const { isValid, invalidReason } = await server.verifyPayment(payload, requirements);
            if (!isValid) return { valid: false, reason: invalidReason ?? "invalid_payload" };
            const data = JSON.stringify({ payload, requirements });
            return {
              valid: true,
              row: { network, asset, payTo, expiresAt: Number(validBefore) * 1000, data },
            };
          },
        };
      } catch {
        throw new Refusal(400, "malformed_payment", "The payment is not an x402 payment payload.");
      }
    },
    async settle(row, again) {
      const { payload, requirements } = JSON.parse(row.data);
      try {
        const receipt = await server.settlePayment(payload, requirements);
        if (receipt.success) return { kind: "settled", receipt };
        const reason = receipt.errorReason ?? "unexpected_settle_error";
        return { kind: again || reason === "settlement_pending" ? "unknown" : "refused", reason };
      } catch {
        return { kind: "unknown", reason: "the facilitator did not answer" };
      }
    },
    lookUp: async () => ({ kind: "unknown", reason: "no RPC URL is set" }),
  };
}
