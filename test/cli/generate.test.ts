import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { fixture, scratch, tollgen } from "../support/generate.js";
import { snapshot } from "../support/snapshot.js";

const weather = readFileSync(fixture("weather"), "utf8");
const config = (lines) => `specs:\n  weather:\n    source: weather.yaml\n${lines}`;
const cwd = scratch({
  "weather.yaml": weather,
  "notes.json": { hello: "world" },
  "broken.yaml": "openapi: 3.1.0\ninfo: [",
  "dangling.yaml": weather.replace("schemas/Forecast", "schemas/Forcast"),
  "price.yaml": config("    prices:\n      getForecast: cheap"),
  "selector.yaml": config("    prices:\n      getForcast: $0.01"),
  "key.yaml": config("    price:\n      getForecast: $0.01"),
});
const first = await tollgen(
  ["generate", "weather.yaml", "--spec", `memory=${fixture("memory")}`],
  cwd,
);

test("takes a prefix from the title, and ends with a summary", () => {
  expect(first).toEqual({
    status: 0,
    stdout:
      "weather: 3 operations, 2 paid, 1 free\nmemory: 1 operation, 1 paid, 0 free\n24 files written to src/generated\n",
    stderr: "",
  });
});

test.each([
  [["nowhere.yaml"], "nowhere.yaml does not exist. Check the path."],
  [["notes.json"], "notes.json is not an OpenAPI document"],
  [["broken.yaml"], /broken.yaml:\d+:\d+ is not valid JSON or YAML/],
  [
    ["dangling.yaml"],
    /dangling.yaml:\d+:\d+ \$ref .* points at nothing. Did you mean "Forecast"\?/,
  ],
  [["--config", "price.yaml"], /price.yaml:5:7 bad price: "cheap" .* Write it like \$0.01/],
  [
    ["--config", "selector.yaml"],
    'selector.yaml:5:7 price rule "getForcast" matches no operation. Did you mean "getForecast"?',
  ],
  [["--config", "key.yaml"], 'key.yaml:4:5 "price" is not a setting here. Did you mean "prices"?'],
  [["--spec", "a=weather.yaml", "--spec", "a=weather.yaml"], 'the prefix "a" is given twice'],
  [["weather.yaml", "--spec", "Weather=weather.yaml"], "would share a name"],
  [["weather.yaml", "--price", ".50"], "whose $ the shell expanded"],
  [["weather.yaml", "--emit", "clients"], 'Did you mean "client"?'],
  [["--nonsense"], "unknown option"],
  [[], "there is no spec to read"],
])("refuses %j with status 2, and leaves the old output alone", async (args, message) => {
  const before = snapshot(cwd);
  const { status, stderr } = await tollgen(["generate", ...args], cwd);
  expect(stderr).toMatch(message);
  expect(stderr).not.toContain("    at ");
  expect([status, snapshot(cwd)]).toEqual([2, before]);
});
