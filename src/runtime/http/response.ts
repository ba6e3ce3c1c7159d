import { formatUsd } from "../api/money.js";
import type { SettlementReceipt } from "../ledger/ledger.js";
import type { Outcome, Reply } from "../paywall/sale.js";
import { problemReply } from "../service/work.js";
import { toBase64, toBytes } from "../wire/bytes.js";

/** An outcome as x402's HTTP transport has it. */
export function toHttp(outcome: Outcome): Reply {
  switch (outcome.kind) {
    case "reply":
      return withReceipt(outcome.reply, outcome.receipt);
    case "refusal":
      return withReceipt(problemReply(outcome.refusal), outcome.refusal.details.receipt);
    case "offer": {
      const { status, terms, offers, reason } = outcome;
      const detail =
        reason ?? `This call costs ${terms.metered ? "up to " : ""}${formatUsd(terms.micros)}.`;
      return {
        status,
        headers: {
          "content-type": "application/json",
          "cache-control": "no-store",
          "payment-required": toBase64(JSON.stringify(offers["x402"])),
        },
        body: toBytes(JSON.stringify({ title: "Payment required", status, detail })),
      };
    }
  }
}

function withReceipt(reply: Reply, receipt: SettlementReceipt | undefined): Reply {
  if (!receipt) return reply;
  const headers = {
    ...reply.headers,
    "cache-control": "private, no-store",
    "payment-response": toBase64(JSON.stringify(receipt)),
  };
  return { ...reply, headers };
}
