import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { answering, startDev } from "../dev/running.js";
import { fixture, scratch, specWith, writeFiles } from "../support/generate.js";
import { serve } from "../support/serve.js";
import { launchChromium } from "./chromium.js";

const MARKUP = '<img src="x" onerror="document.title = 1">';
const marked = (price) => ({
  ...specWith({
    "/note": {
      get: {
        operationId: "getNote",
        summary: MARKUP,
        description: `\`${MARKUP}\` ${MARKUP}`,
        "x-price": price,
        parameters: [
          {
            name: "q",
            in: "query",
            description: MARKUP,
            example: MARKUP,
            schema: { type: "string" },
          },
        ],
        responses: answering({ type: "string" }, { example: MARKUP }, "text/html"),
      },
    },
  }),
  info: { title: MARKUP, version: "1" },
});
const many = specWith(
  Object.fromEntries(
    Array.from({ length: 1000 }, (_, n) => [
      `/things${n}`,
      { get: { operationId: `getThing${n}`, responses: answering({ enum: [n] }) } },
    ]),
  ),
);

let browser, dev, cwd;

beforeAll(async () => {
  cwd = scratch({ "notes.json": marked("$0.02") });
  const args = [fixture("weather"), "--spec", "notes=notes.json"];
  [browser, dev] = await Promise.all([launchChromium(), startDev(args, cwd)]);
});
afterAll(() => browser.close());

/** Fails the test if the page throws, breaks its own policy, or asks any other origin for anything. */
async function open(path, options = {}, origin = dev.url) {
  const page = await browser.newPage(options);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (line) => /Security Policy/.test(line.text()) && faults.push(line.text()));
  page.on("request", (request) => request.url().startsWith(origin) || faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(origin + path);
  return page;
}

const textOf = (page, selector) => expect.poll(() => page.locator(selector).innerText());
const payButton = (page) => page.getByRole("button", { name: "Pay and call" });

test("a person pays for a call, and sees each step, the receipt and the chart change", async () => {
  const page = await open("/#weather.getForecast");
  const tallestBar = () =>
    page
      .locator("#chart div")
      .evaluateAll((bars) => Math.max(...bars.map((bar) => bar.offsetHeight)));
  expect(await page.getByLabel("city").inputValue()).toBe("Oslo");
  await textOf(page, "#total").toBe("$0.00");
  expect(await tallestBar()).toBeLessThan(5);

  await payButton(page).click();
  await textOf(page, "#steps").toMatch(
    /402 Payment required\s+\$0\.01 to 0x.*Signed.*Result 200\s+Sample.*"highC": 21.*Receipt\s+\$0\.01 paid in 0x.*Buyer \$100\.00 → \$99\.99\s+Seller \$0\.00 → \$0\.01/s,
  );
  await textOf(page, "#total").toBe("$0.01");
  expect(await tallestBar()).toBeGreaterThan(50);
  await textOf(page, "#by-operation").toMatch(/getForecast\s+1×\s+\$0\.01/);
  await textOf(page, "#recent").toMatch(/getForecast\s+\$0\.01/);
});

test("the keyboard alone finds one of a thousand operations, calls it and reads its code", async () => {
  const { url } = await startDev(["many.json", "--price", "0.01"], scratch({ "many.json": many }));
  const page = await open("/", {}, url);
  await textOf(page, "#count").toBe("1,000 operations, 1,000 paid");
  await page.keyboard.press("/");
  await page.keyboard.type("thing 98");
  await textOf(page, "#count").toBe("20 of 1,000 operations");
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  await textOf(page, "h1:focus").toBe("getThing198");
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  await textOf(page, "#steps").toMatch(/Result 200.*198/s);
  await page.keyboard.press("Tab");
  await page.keyboard.press("ArrowRight");
  await textOf(page, "#snippet").toContain("client.getThing198()");
});

test("on a dark phone, nothing is wider than the screen", async () => {
  const viewport = { width: 360, height: 700 };
  const page = await open("/#weather.createReport", { viewport, colorScheme: "dark" });
  await payButton(page).click();
  await textOf(page, "#steps").toContain("Result 201");
  const seen = await page.evaluate(() => ({
    width: document.documentElement.scrollWidth,
    shade: Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)[0]),
  }));
  expect(seen.width).toBe(viewport.width);
  expect(seen.shade).toBeLessThan(50);
});

test("markup in a spec or an answer stays text, on the paid URL's page and in the console", async () => {
  const page = await open("/notes/note");
  await textOf(page, "h1").toBe("This call costs $0.02.");
  await textOf(page, "main").toContain(MARKUP);
  expect(await page.locator("img").count()).toBe(0);

  await page.getByRole("link", { name: "console" }).click();
  await payButton(page).click();
  await textOf(page, "#steps li > pre").toBe(MARKUP);
  await textOf(page, "h1").toBe(MARKUP);
  expect(await page.locator("img").count()).toBe(0);
});

test("an edit to the spec shows without a reload, and keeps what was typed", async () => {
  const page = await open("/#notes.getNote");
  await page.locator("#fields input").fill("mine");
  writeFiles(cwd, { "notes.json": "{" });
  await textOf(page, "#problem").toContain("notes.json");
  writeFiles(cwd, { "notes.json": marked("$0.03") });
  await textOf(page, "#price").toContain("$0.03");
  expect(await page.locator("#fields input").inputValue()).toBe("mine");
  expect(await page.locator("#problem").isVisible()).toBe(false);
});

test("a page of another origin cannot make the console pay", async () => {
  const other = await serve((_request, response) => response.end("Another site"));
  const page = await browser.newPage();
  await page.goto(other.replace("127.0.0.1", "localhost"));
  const balances = async () =>
    (await (await fetch(`${dev.url}/_console/activity`)).json()).balances;
  const before = await balances();
  const outcomes = await page.evaluate((url) => {
    const init = { method: "POST", body: "{}", headers: { "content-type": "application/json" } };
    const outcomeOf = (mode) =>
      fetch(url, { ...init, mode }).then(
        ({ type }) => type,
        () => "blocked",
      );
    return Promise.all(["cors", "no-cors"].map(outcomeOf));
  }, `${dev.url}/_console/operations/notes/getNote/call`);
  await page.close();
  expect([outcomes, await balances()]).toEqual([["blocked", "opaque"], before]);
});
