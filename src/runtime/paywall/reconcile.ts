import { OPEN_STATES, type PaymentRow } from "../ledger/ledger.js";
import { Claim, isLive } from "./claim.js";
import type { PaymentMethod } from "./method.js";
import { isCharged, recordOf, settle } from "./settle.js";
import type { Shop } from "./shop.js";

/** Resolves each open row that no live attempt holds, and yields it as it then stands. */
export async function* reconcile(shop: Shop): AsyncGenerator<PaymentRow> {
  for await (const row of shop.ledger.rows({ direction: "in", states: OPEN_STATES })) {
    const method = shop.methods.find(({ name }) => name === row.method);
    if (!method || isLive(row)) continue;
    const collectable = row.identifier !== "" && (await shop.ledger.result(row.key)) !== undefined;
    const claim = await Claim.takeOver(shop, row);
    if (!claim) continue;
    await resolveAbandoned(method, claim, collectable);
    yield claim.row;
  }
}

/** Ends a row without running work. Money is moved only for a result that the buyer can collect. */
export async function resolveAbandoned(
  method: PaymentMethod,
  claim: Claim,
  collectable: boolean,
): Promise<void> {
  const { row } = claim;
  const expired = row.expiresAt < Date.now();
  if (row.state === "claimed")
    return claim.end({ state: "interrupted", reason: "the server stopped" });
  if (row.state === "paid") return claim.end({ state: "owed", reason: "the server stopped" });
  if (row.state === "held") return claim.end(expired || !collectable ? { state: "failed" } : {});

  const settlement = collectable ? await settle(method, row, true) : await method.lookUp(row);
  if (isCharged(settlement)) {
    return claim.end({
      ...recordOf(settlement),
      ...(collectable
        ? { state: "settled" }
        : { state: "owed", reason: "no result was delivered" }),
    });
  }
  const { kind, reason } = settlement;
  if (kind === "refused") return claim.end({ state: "failed", reason });
  return claim.end(expired ? { state: "review", reason } : { reason });
}
