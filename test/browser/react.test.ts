import { join } from "node:path";
import { build } from "esbuild";
import express from "express";
import { expect, onTestFinished, test } from "vitest";
import { fixture, generated, writeFiles } from "../support/generate.js";
import { weatherShop } from "../support/sandbox-shop.js";
import { launchChromium } from "./chromium.js";

const APP = `import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { createPayer } from "tollgen/payer";
import { usePaidCall } from "tollgen/react";
import { createWalletClient, custom } from "viem";
import { createClient } from "./out/api/client.js";

const wallet = createWalletClient({ transport: custom({ request: window.askWallet }) });
const client = createClient({ baseUrl: location.origin, retries: 0, payer: createPayer({ wallet }) });

function Forecast() {
  const { call, state, data, error, receipt } = usePaidCall(client.getForecast);
  return <>
    <button onClick={() => call({ path: { city: "Oslo" } })}>Buy</button>
    <output>{[state, data?.highC, receipt?.amount, error?.code].filter(Boolean).join(" ")}</output>
  </>;
}
createRoot(document.querySelector("main")).render(<StrictMode><Forecast /></StrictMode>);`;

test("a page pays through a browser wallet, once however often the button is pressed", async () => {
  const weather = await generated(fixture("weather"));
  writeFiles(weather.cwd, { "app.jsx": APP });
  const { outputFiles } = await build({
    entryPoints: [join(weather.cwd, "app.jsx")],
    bundle: true,
    format: "esm",
    jsx: "automatic",
    write: false,
  });
  let losesReplies = false;
  const app = express()
    .get("/", (_, response) =>
      response.send('<main></main><script type="module" src="/app.js"></script>'),
    )
    .get("/app.js", (_, response) => response.type("js").send(outputFiles[0].text))
    .use(({ headers, socket }, response, next) => {
      if (losesReplies && headers["payment-signature"]) response.end = () => socket.destroy();
      next();
    });
  const { baseUrl, wallet, earned } = await weatherShop(weather, { app });

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  // An EIP-1193 wallet whose person answers when the test says so.
  const prompts = [];
  await page.exposeFunction("askWallet", async ({ method, params }) => {
    if (method === "eth_accounts") return [wallet.address];
    if (method === "eth_chainId") return "0x14a34";
    if (!(await new Promise((answer) => prompts.push(answer))))
      throw new Error("User rejected the request.");
    return wallet.signTypedData(JSON.parse(params[1]));
  });
  const shows = (text) => expect.poll(() => page.textContent("output")).toBe(text);
  const answerPrompt = async (number, agrees) => {
    await expect.poll(() => prompts.length).toBe(number);
    prompts.at(-1)(agrees);
  };

  await page.goto(baseUrl);
  await shows("idle");
  await page.dblclick("button");
  await shows("paying");
  await answerPrompt(1, true);
  await shows("done 21 $0.01");

  await page.click("button");
  await answerPrompt(2, false);
  await shows("failed signing_failed");

  losesReplies = true;
  await page.click("button");
  await answerPrompt(3, true);
  await shows("failed outcome_unknown");
  losesReplies = false;
  await page.click("button");
  await shows("done 21 $0.01");
  expect([prompts.length, earned()]).toEqual([3, "$0.02"]);
});
