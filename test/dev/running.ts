import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { afterAll } from "vitest";
import { ROOT } from "../support/generate.js";

const children = [];
afterAll(() => {
  for (const child of children.splice(0)) child.kill("SIGKILL");
});

/** Starts a command that serves, and waits for the address that `ready` captures from its output. */
async function start(args, cwd, env, ready) {
  const child = spawn(process.execPath, [join(ROOT, "bin/tollgen.js"), ...args, "--port", "0"], {
    cwd,
    env: { ...process.env, ...env },
  });
  children.push(child);
  const running = { child, url: "", stdout: "", stderr: "", closed: once(child, "close") };
  child.stderr.on("data", (chunk) => (running.stderr += chunk));
  running.url = await new Promise((resolve, reject) => {
    child.stdout.on("data", (chunk) => {
      const [, url] = ready.exec((running.stdout += chunk)) ?? [];
      if (url) resolve(url);
    });
    running.closed.then(() => reject(new Error(`It ended:\n${running.stderr}`)), reject);
  });
  return running;
}

export const startDev = (args, cwd, env = {}) =>
  start(["dev", ...args], cwd, env, /^Console: (\S+)\n[^]*Serving on/);

export const startServe = (args, cwd, env = {}) =>
  start(["serve", "--host", "127.0.0.1", ...args], cwd, env, /"url":"([^"]+)".*"listening"/);

/** A response of this JSON Schema, for a spec's `responses`. */
export const answering = (schema, rest = {}, mediaType = "application/json") => ({
  200: { description: "", content: { [mediaType]: { schema, ...rest } } },
});
