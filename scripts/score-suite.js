// Scores a file of schema cases through generated code: node scripts/score-suite.js <cases.json>
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { createJiti } from "jiti";
import { generate } from "tollgen";

const TARGET = 0.99;
const [file] = process.argv.slice(2);
if (!file)
  throw new Error("Give the path of a JSON file of cases: { id, spec, valid, invalid }[].");

const cwd = fileURLToPath(new URL("../.tmp/suite/", import.meta.url));
const jiti = createJiti(import.meta.url, { fsCache: false, nativeModules: ["tollgen", "zod"] });
rmSync(cwd, { recursive: true, force: true });
mkdirSync(cwd, { recursive: true });

let total = 0;
let right = 0;
for (const [index, { id, spec, valid, invalid }] of JSON.parse(
  readFileSync(file, "utf8"),
).entries()) {
  writeFileSync(`${cwd}${index}.json`, JSON.stringify(spec));
  await generate({ cwd, specs: { api: `${index}.json` }, out: `${index}`, emit: ["client"] });
  const { createClient } = await jiti.import(`${cwd}${index}/api/client.ts`);
  const fetch = async () => new Response(null, { status: 204 });
  const client = createClient({ baseUrl: "http://127.0.0.1", fetch });
  for (const [values, expected] of [
    [valid, "accepted"],
    [invalid, "ValidationError"],
  ]) {
    for (const body of values) {
      const verdict = await client.check({ body }).then(
        () => "accepted",
        (error) => error.name,
      );
      total += 1;
      if (verdict === expected) right += 1;
      else console.log(`${id}: ${JSON.stringify(body)} gave ${verdict}, not ${expected}`);
    }
  }
}
console.log(`${right} of ${total} verdicts are right (${((100 * right) / total).toFixed(2)}%)`);
process.exitCode = right / total >= TARGET ? 0 : 1;
