import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { elsewhere, installAndPay } from "./project.js";
import { ROOT } from "../support/generate.js";

const folder = elsewhere();

// npm clones the last commit, installs its development packages and builds it.
test("an install from a git URL generates code that compiles and takes a payment", async () => {
  const url = `git+${pathToFileURL(ROOT).href.replace(/\/$/, "")}`;
  expect(await installAndPay(url, folder)).toBe("Oslo 3 $0.01\n");
});
