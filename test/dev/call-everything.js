// Starts `tollgen dev` in an empty folder, and makes every operation's call as the console's form has it.
// Usage: node test/dev/call-everything.js <spec> [flags of tollgen dev]
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const [spec, ...flags] = process.argv.slice(2);
const bin = fileURLToPath(new URL("../../bin/tollgen.js", import.meta.url));
const cwd = mkdtempSync(join(tmpdir(), "tollgen-dev-"));
const started = Date.now();
const dev = spawn(process.execPath, [bin, "dev", resolve(spec), "--port", "0", ...flags], {
  cwd,
  stdio: ["ignore", "pipe", "inherit"],
});
const ended = once(dev, "exit");

try {
  const [origin] = /http\S+/.exec(String(await once(dev.stdout, "data")));
  const ask = async (path, init) => (await fetch(`${origin}/_console/${path}`, init)).json();
  const apis = await ask("operations");
  console.log(`ready after ${((Date.now() - started) / 1000).toFixed(1)} s`);

  const tally = {};
  for (const { prefix, operations } of apis) {
    for (const { name } of operations) {
      const path = `operations/${prefix}/${name}`;
      const filled = (await ask(path)).fields.filter(({ value }) => value !== "");
      const { result, error, detail } = await ask(`${path}/call`, {
        method: "POST",
        headers: { "content-type": "application/json" },
        body: JSON.stringify(Object.fromEntries(filled.map((field) => [field.name, field.value]))),
      });
      const kind = !result?.sample ? "failed" : result.text === "" ? "no body" : result.sample;
      if (kind === "failed") console.log(`${name}: ${error ?? detail ?? result.text}`);
      tally[kind] = (tally[kind] ?? 0) + 1;
    }
  }
  console.log(tally, (await ask("activity")).total);
  process.exitCode = tally.failed ? 1 : 0;
} finally {
  dev.kill();
  await ended;
  rmSync(cwd, { recursive: true });
}
