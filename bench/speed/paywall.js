import { prepareShop, showRate, startServers } from "./load.js";
import { inTurn, remove, report, WORK } from "./measure.js";

const WORKS = {
  unpaid: "Unpaid 402s",
  memory: "Paid calls, memory ledger",
  sqlite: "Paid calls, SQLite ledger",
};
const TARGETS = {
  1: { unpaid: 1.2, memory: 1, sqlite: 0.7 },
  1000: { unpaid: 2, memory: 2, sqlite: 1.5 },
};

for (const [count, target] of Object.entries(TARGETS)) {
  const routes = Number(count);
  await prepareShop(routes);
  remove(`${WORK}/ledger`);
  const peer = await startServers("peer", routes);
  const memory = await startServers("memory", routes);
  const sqlite = await startServers(`${WORK}/ledger/ledger.db`, routes);
  const rates = await inTurn(
    {
      unpaid: () => memory.load(false),
      peerUnpaid: () => peer.load(false),
      memory: () => memory.load(true),
      peerPaid: () => peer.load(true),
      sqlite: () => sqlite.load(true),
    },
    3,
  );
  await Promise.all([peer.stop(), memory.stop(), sqlite.stop()]);
  for (const [key, work] of Object.entries(WORKS)) {
    const beside = key === "unpaid" ? rates.peerUnpaid : rates.peerPaid;
    report(
      `${work}, ${routes} route${routes > 1 ? "s" : ""}: rate`,
      showRate(rates[key]),
      `@x402/express ${showRate(beside)}`,
      rates[key].rate / beside.rate,
      { atLeast: target[key] },
    );
  }
}
