import express from "express";
import { createPayer } from "tollgen/payer";
import { createPaywall } from "tollgen/server";
import { createSandbox } from "tollgen/testing";
import { onTestFinished } from "vitest";
import { serve } from "./serve.js";

/** The weather API for sale on the sandbox, and a buyer with a budget for two forecasts. */
export async function weatherShop(
  weather,
  { app = express(), forecast = async (_ctx) => undefined } = {},
) {
  const sandbox = createSandbox();
  const payTo = sandbox.wallet("$0").address;
  const paywall = await createPaywall({
    payTo,
    networks: ["base-sepolia"],
    facilitators: [sandbox.facilitator],
    ledger: "memory",
  });
  onTestFinished(() => paywall.close());
  const handlers = {
    getForecast: async ({ path }, ctx) => (await forecast(ctx)) ?? { city: path.city, highC: 21 },
  };
  const baseUrl = await serve(app.use(weather.createRouter({ paywall, handlers })));
  const wallet = sandbox.wallet("$1");
  const client = weather.createClient({
    baseUrl,
    payer: createPayer({ wallet, budget: { total: "$0.02" } }),
  });
  return { baseUrl, client, wallet, earned: () => sandbox.balanceOf(payTo) };
}
