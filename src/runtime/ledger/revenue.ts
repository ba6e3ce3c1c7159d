import type { Ledger, PaymentRow, RowFilter } from "./ledger.js";

export const GROUPINGS = {
  operation: ({ api, operation }: PaymentRow): string => `${api}.${operation}`,
  payer: ({ payer }: PaymentRow): string => payer,
  day: ({ createdAt }: PaymentRow): string => new Date(createdAt).toISOString().slice(0, 10),
};

export interface Revenue {
  group: string;
  calls: number;
  /** All that was charged, in micros. */
  micros: bigint;
  /** The part of it that is owed back. */
  owed: bigint;
}

/** Days in order; operations and payers from the largest down. */
export async function revenueBy(
  ledger: Ledger,
  grouping: keyof typeof GROUPINGS,
  window: Pick<RowFilter, "since" | "until">,
): Promise<Revenue[]> {
  const groups = new Map<string, Revenue>();
  for await (const row of ledger.rows({
    ...window,
    direction: "in",
    states: ["paid", "settled", "owed"],
  })) {
    const group = GROUPINGS[grouping](row);
    const revenue = groups.get(group) ?? { group, calls: 0, micros: 0n, owed: 0n };
    groups.set(group, revenue);
    revenue.calls += 1;
    revenue.micros += row.micros;
    if (row.state === "owed") revenue.owed += row.micros;
  }
  const all = [...groups.values()];
  return grouping === "day" ? all : all.sort((a, b) => Number(b.micros - a.micros));
}
