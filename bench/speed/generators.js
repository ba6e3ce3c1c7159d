// Each generator as a whole process, into an empty folder. The peers run no formatter.
import { at, remove, SPECS, timeNode, WORK, write } from "./measure.js";

export const folderOf = (generator, spec) => `${WORK}/${generator}-${spec}`;

export function runTollgen(spec, ...flags) {
  const out = folderOf("tollgen", spec);
  if (!flags.includes("--check")) remove(out);
  return timeNode([
    at("bin/tollgen.js"),
    "generate",
    "--spec",
    `api=${SPECS[spec]}`,
    "--out",
    out,
    ...flags,
  ]);
}

export function runHeyApi(spec) {
  const output = folderOf("hey-api", spec);
  const plugins = [
    "@hey-api/typescript",
    "@hey-api/client-fetch",
    "zod",
    { name: "@hey-api/sdk", validator: true },
  ];
  const config = write(
    `${WORK}/hey-api.config.mjs`,
    `export default ${JSON.stringify({ input: SPECS[spec], output, plugins })};`,
  );
  remove(output);
  return timeNode(
    [
      at("bench/node_modules/@hey-api/openapi-ts/bin/run.js"),
      "--file",
      config,
      "--silent",
      "--no-log-file",
    ],
    { cwd: WORK },
  );
}

export function runOrval(spec) {
  const folder = folderOf("orval", spec);
  const input = { target: SPECS[spec] };
  const projects = {
    client: { input, output: { target: `${folder}/client.ts`, client: "fetch" } },
    zod: {
      input,
      output: {
        target: `${folder}/zod.ts`,
        client: "zod",
        override: { zod: { generateReusableSchemas: true } },
      },
    },
  };
  const config = write(`${WORK}/orval.config.mjs`, `export default ${JSON.stringify(projects)};`);
  remove(folder);
  return timeNode([at("bench/node_modules/orval/dist/bin/orval.mjs"), "--config", config], {
    cwd: WORK,
  });
}
