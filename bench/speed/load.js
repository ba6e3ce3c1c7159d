// Load on loopback, for a fixed time, with a fresh authorization in every paid request.
import { fork } from "node:child_process";
import { randomBytes, randomUUID } from "node:crypto";
import { once } from "node:events";
import autocannon from "autocannon";
import { generate } from "../../dist/index.js";
import { build } from "../../node_modules/esbuild/lib/main.js";
import { at, WORK, write } from "./measure.js";

const CONNECTIONS = 64;
const SECONDS = 3;
const WARM_UP_SECONDS = 2;
const hex = (bytes) => `0x${randomBytes(bytes).toString("hex")}`;

export const showRate = ({ rate }) => `${rate.toFixed(0)}/s`;

/** Generates and compiles an API of this many routes, at a cent each. */
export async function prepareShop(routes) {
  const responses = {
    200: { description: "", content: { "application/json": { schema: { type: "object" } } } },
  };
  const paths = Array.from({ length: routes }, (_, index) => [
    `/r${index}`,
    { get: { operationId: `r${index}`, tags: ["all"], responses } },
  ]);
  const spec = write(`${WORK}/shop-${routes}.json`, {
    openapi: "3.1.0",
    info: { title: "Shop" },
    paths: Object.fromEntries(paths),
  });
  const { out } = await generate({
    specs: { api: spec },
    out: `${WORK}/shop-${routes}`,
    price: "$0.01",
  });
  await build({ entryPoints: [`${out}/**/*.ts`], outdir: out, format: "esm" });
}

/** Starts servers of one kind, warms them up, and gives the means to load them together. */
export async function startServers(kind, routes, instances = 1) {
  const children = Array.from({ length: instances }, () =>
    fork(at("bench/speed/server.js"), [kind, routes]),
  );
  const urls = await Promise.all(
    children.map(async (child) => `http://127.0.0.1:${(await once(child, "message"))[0]}`),
  );
  const offer = JSON.parse(atob((await fetch(`${urls[0]}/r0`)).headers.get("payment-required")));
  const [accepted] = offer.accepts;
  const payers = Array.from({ length: 1000 }, () => hex(20));
  const signature = hex(65);
  const prefix = hex(24);
  let sent = 0;

  function payment() {
    const nonce = prefix + randomUUID().replaceAll("-", "").slice(-16);
    const authorization = {
      from: payers[sent % payers.length],
      to: accepted.payTo,
      value: accepted.amount,
      validAfter: "0",
      validBefore: "4000000000",
      nonce,
    };
    const identified = offer.extensions?.["payment-identifier"] && {
      "payment-identifier": { info: { required: false, id: randomUUID() } },
    };
    const message = {
      x402Version: 2,
      resource: offer.resource,
      accepted,
      payload: { signature, authorization },
      extensions: { ...offer.extensions, ...identified },
    };
    return { "payment-signature": Buffer.from(JSON.stringify(message)).toString("base64") };
  }

  async function load(isPaid, seconds = SECONDS) {
    const setupRequest = (request) => ({
      ...request,
      path: `/r${sent++ % routes}`,
      headers: isPaid ? payment() : {},
    });
    const result = await autocannon({
      url: urls,
      connections: CONNECTIONS,
      duration: seconds,
      requests: [{ setupRequest }],
    });
    const { [isPaid ? 200 : 402]: expected, ...others } = result.statusCodeStats;
    if (result.errors > 0 || Object.keys(others).length > 0)
      throw new Error(`${kind} answered ${JSON.stringify(others)}, with ${result.errors} errors`);
    children[0].send("memory");
    return { rate: expected.count / result.duration, mib: (await once(children[0], "message"))[0] };
  }

  await load(true, WARM_UP_SECONDS);
  return {
    load,
    stop: () => Promise.all(children.map(async (child) => child.kill() && once(child, "exit"))),
  };
}
