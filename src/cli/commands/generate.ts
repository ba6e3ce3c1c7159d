import type { Command } from "commander";
import { generate } from "../../generate.js";
import { addInputFlags, type InputFlags, toInputOptions } from "../inputs.js";
import { printSummary, showProgress } from "../summary.js";

interface Flags extends InputFlags {
  check?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  addInputFlags(command)
    .option("--check", "write nothing; exit 1 if the output is out of date")
    .option("--json", "print the result as JSON")
    .action(async (source: string | undefined, flags: Flags) => {
      const { check = false } = flags;
      const progress = showProgress();
      const result = await generate({
        ...toInputOptions(source, flags),
        check,
        onProgress: progress.onProgress,
      }).finally(() => progress.end());
      if (flags.json) console.log(JSON.stringify(result, undefined, 2));
      else printSummary(result, check);
      if (check && !result.upToDate) process.exitCode = 1;
    });
}
