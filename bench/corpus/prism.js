// Prism, an independent checker, judges the generated client's requests for two real specs.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { fileURLToPath } from "node:url";
import { createJiti } from "jiti";
import { generate } from "../../dist/index.js";

const at = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const id = "efdbb9d1-02c2-4bc3-afb7-6788d8782b1e";
const pet = { name: "Rex", photoUrls: ["a b"], tags: [{ id: 1, name: "é" }], status: "sold" };
const user = { username: "a/b c" };
const card = {
  object: "card",
  name: "A. Tester",
  number: "4242424242424242",
  cvc: 123,
  exp_month: 12,
  exp_year: 2040,
  address_country: "gb",
};

const SPECS = {
  trains: {
    source: at("node_modules/@readme/oas-examples/3.1/json/train-travel.json"),
    auth: "token",
    calls: {
      getStations: { query: { page: 2, search: "Köln Hbf & more", country: "DE" } },
      getTrips: {
        query: { origin: id, destination: id, date: "2031-02-01T09:00:00+01:00", dogs: true },
      },
      getBookings: {},
      createBooking: { body: { trip_id: id, passenger_name: "A. Tester", has_dog: true } },
      getBooking: { path: { bookingId: id } },
      deleteBooking: { path: { bookingId: id } },
      createBookingPayment: {
        path: { bookingId: id },
        body: { amount: 49.99, currency: "gbp", source: card },
      },
    },
  },
  pets: {
    source: at("node_modules/@readme/oas-examples/3.0/json/petstore.json"),
    auth: { api_key: "key", petstore_auth: "token" },
    calls: {
      addPet: { body: pet },
      findPetsByStatus: { query: { status: ["available", "sold"] } },
      getPetById: { path: { petId: 7 } },
      updatePetWithForm: { path: { petId: 7 }, body: { name: "a&b=c", status: "sold" } },
      deletePet: { path: { petId: 7 }, headers: { api_key: "key" } },
      uploadFile: {
        path: { petId: 7 },
        body: { additionalMetadata: "note", file: new File(["png"], "a.png") },
      },
      placeOrder: { body: { petId: 7, shipDate: "2031-02-01T09:00:00Z", complete: false } },
      createUsersWithArrayInput: { body: [user] },
      loginUser: { query: { username: "a+b", password: "p%" } },
      getUserByName: { path: { username: "a b" } },
    },
  },
};

async function startPrism(source) {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  const cli = at("bench/node_modules/@stoplight/prism-cli/dist/index.js");
  const prism = spawn(process.execPath, [
    cli,
    "mock",
    source,
    "-h",
    "127.0.0.1",
    "-p",
    port,
    "-m",
    "false",
  ]);
  let log = "";
  const waitFor = async (pattern) => {
    while (!pattern.test(log))
      await once(prism.stdout, "data", { signal: AbortSignal.timeout(60_000) });
    const match = pattern.exec(log);
    log = "";
    return match;
  };
  prism.stdout.on("data", (chunk) => (log += chunk));
  await waitFor(/is listening/);
  const verdict = async () => (await waitFor(/(passed|did not pass) the validation rules/))[1];
  return { baseUrl: `http://127.0.0.1:${port}`, verdict, stop: () => prism.kill() };
}

for (const [prefix, { source, auth, calls }] of Object.entries(SPECS)) {
  const { out } = await generate({
    specs: { [prefix]: source },
    out: at(".tmp/prism"),
    emit: ["client"],
  });
  const { createClient } = await createJiti(import.meta.url).import(`${out}/${prefix}/client.ts`);
  const { baseUrl, verdict, stop } = await startPrism(source);
  try {
    const client = createClient({ baseUrl, auth, drift: "off", retries: 0 });
    for (const [name, input] of Object.entries(calls)) {
      // Prism answers with an error where the spec declares no success.
      await client[name](input).catch((error) =>
        assert.equal(error.name, "ApiError", error.message),
      );
      assert.equal(await verdict(), "passed", `${prefix}.${name}`);
    }
    await fetch(`${baseUrl}/${prefix === "pets" ? "pet/seven" : "trips"}`);
    assert.equal(await verdict(), "did not pass", "Prism must refuse a bad request");
    console.log(
      `${prefix}: Prism accepts all ${Object.keys(calls).length} requests, and refuses a bad one`,
    );
  } finally {
    stop();
  }
}
