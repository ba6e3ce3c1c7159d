// A seller and a buyer in one process, with play money: npm run demo
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import express from "express";
import { mcpHandler, payForTools } from "tollgen/mcp";
import { createPayer } from "tollgen/payer";
import { createPaywall } from "tollgen/server";
import { createSandbox } from "tollgen/testing";
import { anchors, weather } from "./generated/index.js";

const sandbox = createSandbox();
const seller = sandbox.wallet("$0");
const buyer = sandbox.wallet("$1");

const paywall = await createPaywall({
  payTo: seller.address,
  networks: ["base-sepolia"],
  facilitators: [sandbox.facilitator],
  ledger: "memory",
});
const forecasts: weather.Handlers = {
  getForecast: ({ path }) => ({ city: path.city, highC: 21 }),
};
const registry: anchors.Handlers = {
  getLineage: ({ path }) => ({
    id: path.id,
    owner: seller.address,
    type: "dataset",
    cid: "bafkexampleexampleexampleexample",
    createdAt: "2026-01-15T09:30:00Z",
    parent: null,
  }),
};
const tools = [
  ...weather.createTools({ paywall, handlers: forecasts }),
  ...anchors.createTools({ paywall, handlers: registry }),
];
const server = express()
  .use("/weather", weather.createRouter({ paywall, handlers: forecasts }))
  .use("/anchors", anchors.createRouter({ paywall, handlers: registry }))
  .use("/mcp", mcpHandler({ name: "demo", tools }))
  .listen(0, "127.0.0.1");
await once(server, "listening");
const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

function showBalances(): void {
  console.log(
    `   buyer ${sandbox.balanceOf(buyer.address)}, seller ${sandbox.balanceOf(seller.address)}`,
  );
}

console.log("\n1. GET /weather/forecast/Oslo, unpaid");
const unpaid = await fetch(`${origin}/weather/forecast/Oslo`);
const [offer] = JSON.parse(atob(unpaid.headers.get("payment-required") ?? "")).accepts;
console.log(
  `   ${unpaid.status}: pay ${offer.amount} atomic ${offer.extra.name} on ${offer.network}`,
);
showBalances();

console.log("\n2. The same call by the generated client");
const payer = createPayer({ wallet: buyer, budget: { perCall: "$0.05", total: "$0.10" } });
const client = weather.createClient({ baseUrl: `${origin}/weather`, payer });
const { data, receipt } = await client.getForecast({ path: { city: "Oslo" } });
console.log(`   ${JSON.stringify(data)}\n   receipt: ${receipt?.amount}, ${receipt?.transaction}`);
showBalances();

console.log("\n3. The tool anchors_get_lineage by MCP");
const url = `${origin}/mcp`;
const agent = new Client({ name: "demo-agent", version: "1.0.0" });
await agent.connect(new StreamableHTTPClientTransport(new URL(url)));
const callTool = payForTools(agent, { payer, url });
const result = await callTool({ name: "anchors_get_lineage", arguments: { id: 7 } });
const paid = result._meta?.["tollgen/receipt"] as typeof receipt;
console.log(
  `   ${JSON.stringify(result.structuredContent)}\n   receipt: ${paid?.amount}, ${paid?.transaction}`,
);
showBalances();

await agent.close();
server.close();
await paywall.close();
