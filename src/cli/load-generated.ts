// Runs committed output as it is, with no build step.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { createJiti, type TransformOptions, type TransformResult } from "jiti";
import * as zod from "zod";
import { InputError } from "../input-error.js";
import type { Api } from "../runtime/api/operation.js";
import type { ClientOptions } from "../runtime/client/client.js";
import type { RouterOptions } from "../runtime/http/endpoint.js";
import type { Router } from "../runtime/server/router.js";
import type { ToolOptions } from "../runtime/tools/build.js";
import type { Tool } from "../runtime/tools/tool.js";

/** What `<out>/<prefix>/index.ts` exports. */
export interface Generated {
  api: Api;
  createClient: (options?: ClientOptions) => object;
  createRouter: (options: RouterOptions) => Router;
  createTools: (options: ToolOptions) => Tool[];
}

const TARGET_OF = { createClient: "client", createRouter: "routes", createTools: "mcp" } as const;
const RUNTIME_ENTRIES = ["schema", "client", "server", "mcp"];

/** Loads the given prefixes, or all of them, and checks that each exports what the command needs. */
export async function loadGenerated<Need extends keyof typeof TARGET_OF>(
  out: string,
  needs: Need[],
  only: string[] = [],
): Promise<Pick<Generated, "api" | Need>[]> {
  const prefixes = prefixesIn(out);
  const stray = only.find((prefix) => !prefixes.includes(prefix));
  if (stray !== undefined) {
    throw new InputError(`${out} has no prefix "${stray}". It has: ${prefixes.join(", ")}.`);
  }
  // The output must share this process's runtime: payers and paywalls are known by identity, and
  // the project may have no tollgen of its own.
  const virtualModules: Record<string, unknown> = { zod };
  for (const entry of RUNTIME_ENTRIES) {
    virtualModules[`tollgen/${entry}`] = await import(`../runtime/${entry}/index.js`);
  }
  const jiti = createJiti(import.meta.url, { virtualModules, transform });

  const modules: Generated[] = [];
  for (const prefix of prefixes.filter((each) => only.length === 0 || only.includes(each))) {
    const file = join(out, prefix, "index.ts");
    const module = await jiti.import<Generated>(file).catch((error: unknown) => {
      const [reason] = (error instanceof Error ? error.message : String(error)).split("\n");
      throw new InputError(`${file} does not load (${reason}). Run tollgen generate.`);
    });
    const missing = needs.find((name) => typeof module[name] !== "function");
    if (missing) {
      throw new InputError(
        `${file} has no ${missing}. Generate again with ${TARGET_OF[missing]} in --emit.`,
      );
    }
    modules.push(module);
  }
  return modules;
}

/** Only for files that jiti has not cached. Its own Babel is so slow on a large API that hosts give up. */
function transform({ source, filename }: TransformOptions): TransformResult {
  const { ts } = createRequire(import.meta.url)("ts-morph") as typeof import("ts-morph");
  const compilerOptions = {
    module: ts.ModuleKind.CommonJS,
    target: ts.ScriptTarget.ES2022,
    esModuleInterop: true,
    removeComments: true,
  };
  return { code: ts.transpileModule(source, { compilerOptions, fileName: filename }).outputText };
}

function prefixesIn(out: string): string[] {
  const lock = join(out, "tollgen.lock.json");
  if (!existsSync(lock)) {
    throw new InputError(`${out} has no generated code. Run tollgen generate, or give --out.`);
  }
  try {
    return [...JSON.parse(readFileSync(lock, "utf8")).prefixes];
  } catch {
    throw new InputError(`${lock} is damaged. Run tollgen generate.`);
  }
}
