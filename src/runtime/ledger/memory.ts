import {
  exceeds,
  type Ledger,
  type Limit,
  type LimitSubject,
  OPEN_STATES,
  type PaymentRow,
  type StoredResult,
} from "./ledger.js";

/** A ledger for one process that forgets everything when it ends. */
export function createMemoryLedger(): Ledger {
  const rows = new Map<string, PaymentRow>();
  const open = new Map<string, PaymentRow>();
  const keyByIdentifier = new Map<string, string>();
  const results = new Map<string, StoredResult>();
  const settings = new Map<string, string>();

  function put(row: PaymentRow): void {
    rows.set(row.key, row);
    if (OPEN_STATES.includes(row.state)) open.set(row.key, row);
    else open.delete(row.key);
  }

  function keep(key: string, result: StoredResult): void {
    for (const [oldKey, old] of results) {
      if (old.expiresAt > Date.now()) break;
      results.delete(oldKey);
    }
    results.set(key, result);
  }

  function usage(like: LimitSubject, limit: Limit): { micros: bigint; count: number } {
    const used = { micros: 0n, count: 0 };
    for (const row of (limit.leased ? open : rows).values()) {
      if (row.direction !== like.direction || row.createdAt < (limit.since ?? 0)) continue;
      if (row.state === "failed" || row.state === "interrupted") continue;
      if (limit.leased && row.leaseUntil <= like.createdAt) continue;
      if (limit.same.some((field) => row[field] !== like[field])) continue;
      used.micros += row.micros;
      used.count += 1;
    }
    return used;
  }

  return {
    async claim(row, limits = []) {
      const identifier = row.identifier && `${row.direction} ${row.payer} ${row.identifier}`;
      const namesake = rows.get(keyByIdentifier.get(identifier) ?? "");
      const taken = rows.get(row.key) ?? (namesake?.state === "failed" ? undefined : namesake);
      if (taken) return { kind: "taken", row: taken };
      const limit = limits.find((each) => exceeds(each, usage(row, each), row));
      if (limit) return { kind: "over-limit", limit };
      put(row);
      if (identifier) keyByIdentifier.set(identifier, row.key);
      return { kind: "claimed" };
    },
    find: async (key) => rows.get(key),
    async update(seen, changes, result) {
      const row = rows.get(seen.key);
      if (row?.state !== seen.state || row.holder !== seen.holder) return false;
      put({ ...row, ...changes });
      if (result) keep(row.key, result);
      return true;
    },
    keep: async (key, result) => keep(key, result),
    async result(key) {
      const result = results.get(key);
      return result && result.expiresAt > Date.now() ? result : undefined;
    },
    usage: async (like, limit) => usage(like, limit),
    async *rows({ direction, states, unconfirmed, since = 0, until = Infinity } = {}) {
      yield* [...rows.values()]
        .filter(
          (row) =>
            (direction === undefined || row.direction === direction) &&
            (states === undefined || states.includes(row.state)) &&
            (unconfirmed === undefined || row.unconfirmed === unconfirmed) &&
            row.createdAt >= since &&
            row.createdAt < until,
        )
        .sort((a, b) => a.createdAt - b.createdAt);
    },
    async setting(name, initial) {
      if (!settings.has(name)) settings.set(name, initial);
      return settings.get(name) ?? initial;
    },
    async close() {},
  };
}
