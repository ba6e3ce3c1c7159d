import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";
import { generate } from "../../src/index.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

const folders = [];
afterAll(() => {
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
});

/** A scratch folder inside the package, where `tollgen/*` resolves. Objects are written as JSON. */
export function scratch(files = {}) {
  mkdirSync(join(ROOT, ".tmp"), { recursive: true });
  const folder = mkdtempSync(join(ROOT, ".tmp", "test-"));
  folders.push(folder);
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    const isRaw = typeof content === "string" || content instanceof Uint8Array;
    writeFileSync(join(folder, path), isRaw ? content : JSON.stringify(content, undefined, 2));
  }
}

/** An OpenAPI 3.1 document around these paths. */
export function specWith(paths, rest = {}) {
  return { openapi: "3.1.0", info: { title: "Test", version: "1" }, paths, ...rest };
}

export function fixture(name) {
  return join(ROOT, "fixtures", `${name}.yaml`);
}

/**
 * Generates a spec (a document, or a file's path) under the prefix `api`, and imports the result.
 * `settings` are the spec's own in tollgen.yaml, such as `prices`, beside `prefix` and `emit`.
 */
export async function generated(spec, { prefix = "api", emit, ...settings } = {}) {
  const cwd = scratch(typeof spec === "string" ? {} : { "spec.json": spec });
  const source = typeof spec === "string" ? spec : "spec.json";
  const result = await generate({
    cwd,
    out: "out",
    emit,
    specs: { [prefix]: { source, ...settings } },
  });
  const code = await import(join(result.out, prefix, "index.ts"));
  return { ...code, cwd, result };
}

/** Runs a Node script to its end, whatever its exit status. */
export function runNode(args, options = {}) {
  return new Promise((resolve) => {
    execFile(process.execPath, args, { maxBuffer: 2 ** 28, ...options }, (error, stdout, stderr) =>
      resolve({ status: error ? error.code : 0, stdout, stderr }),
    );
  });
}

export function tollgen(args, cwd, env = {}) {
  return runNode([join(ROOT, "bin/tollgen.js"), ...args], { cwd, env: { ...process.env, ...env } });
}

export const STRICTEST = {
  strict: true,
  exactOptionalPropertyTypes: true,
  noUncheckedIndexedAccess: true,
  noPropertyAccessFromIndexSignature: true,
  noImplicitOverride: true,
  noImplicitReturns: true,
  noUnusedLocals: true,
  noUnusedParameters: true,
  verbatimModuleSyntax: true,
  isolatedModules: true,
  erasableSyntaxOnly: true,
};

/** Type-checks a folder against the built package, and gives the compiler's complaints. */
export async function typeErrors(folder, options = {}, compiler = "typescript") {
  const compilerOptions = {
    ...STRICTEST,
    target: "es2022",
    module: "nodenext",
    types: ["node"],
    skipLibCheck: true,
    noEmit: true,
    ...options,
  };
  writeFiles(folder, { "tsconfig.json": { compilerOptions } });
  const { stdout, stderr } = await runNode([
    join(ROOT, "node_modules", compiler, "bin/tsc"),
    "-p",
    folder,
  ]);
  return stdout + stderr;
}
