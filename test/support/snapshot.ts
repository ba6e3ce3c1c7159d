import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";

/** Each file under a folder with its text. */
export function snapshot(folder) {
  const paths = readdirSync(folder, { recursive: true, encoding: "utf8" }).sort();
  const files = paths.filter((path) => statSync(join(folder, path)).isFile());
  return Object.fromEntries(files.map((path) => [path, readFileSync(join(folder, path), "utf8")]));
}
