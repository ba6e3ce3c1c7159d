// What generated clients cost their users: to import, to type-check and to ship.
import { gzipSync } from "node:zlib";
import { build } from "../../node_modules/esbuild/lib/main.js";
import { folderOf, runHeyApi, runTollgen } from "./generators.js";
import { at, inTurn, report, showTime, timeNode, write } from "./measure.js";

for (const spec of ["github", "petstore"]) {
  runTollgen(spec);
  runHeyApi(spec);
}
const [ours, theirs] = [folderOf("tollgen", "github"), folderOf("hey-api", "github")];
const FETCH = `async () => Response.json({ name: "Go", source: "" })`;
const CALLS = {
  [ours]: `import { createClient } from "./api/client.js";
const { data } = await createClient({ baseUrl: "http://127.0.0.1", fetch: ${FETCH} }).gitignoreGetTemplate({ path: { name: "Go" } });`,
  [theirs]: `import { gitignoreGetTemplate } from "./sdk.gen";
const { data } = await gitignoreGetTemplate({ baseUrl: "http://127.0.0.1", fetch: ${FETCH}, path: { name: "Go" } });`,
};
for (const [folder, call] of Object.entries(CALLS)) {
  // One module for each, with nothing shaken out, since hey-api's imports have no endings for Node.
  const entry = write(
    `${folder}/call.ts`,
    `${call}\nif (data.name !== "Go") throw new Error("no answer");`,
  );
  await build({
    entryPoints: [entry],
    outfile: `${folder}/call.js`,
    bundle: true,
    format: "esm",
    packages: "external",
    treeShaking: false,
    ignoreAnnotations: true,
  });
}
const calls = await inTurn({
  ours: () => timeNode([`${ours}/call.js`]),
  peer: () => timeNode([`${theirs}/call.js`]),
});
report(
  "Import the github client and call once: times as fast",
  showTime(calls.ours),
  `hey-api ${showTime(calls.peer)}`,
  calls.peer.seconds / calls.ours.seconds,
  { atLeast: 3 },
);

const compilerOptions = {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  target: "es2022",
  module: "esnext",
  moduleResolution: "bundler",
  types: [],
};
write(`${ours}/tsconfig.json`, { compilerOptions, files: ["api/schemas.ts", "api/client.ts"] });
write(`${theirs}/tsconfig.json`, { compilerOptions, files: ["index.ts", "zod.gen.ts"] });
for (const [version, compiler] of [
  ["7", "typescript"],
  ["5.9", "typescript59"],
]) {
  const check = (folder) => () => timeNode([at(`node_modules/${compiler}/bin/tsc`), "-p", folder]);
  const checks = await inTurn({ ours: check(ours), peer: check(theirs) }, 3);
  report(
    `Type-check github's schemas and client, TypeScript ${version}: times as fast`,
    showTime(checks.ours),
    `hey-api ${showTime(checks.peer)}`,
    checks.peer.seconds / checks.ours.seconds,
    { atLeast: 1 },
  );
}

async function bundleSize(generator, source) {
  const entry = write(`${folderOf(generator, "petstore")}/page.ts`, source);
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    minify: true,
    format: "esm",
    platform: "browser",
    write: false,
  });
  const [{ contents }] = outputFiles;
  return {
    bytes: contents.length,
    text: `${(contents.length / 1000).toFixed(0)} kB (${(gzipSync(contents).length / 1000).toFixed(0)} kB gzipped)`,
  };
}
const small = await bundleSize("tollgen", 'export { createClient } from "./api/client.js";');
const peer = await bundleSize("hey-api", 'export * from "./sdk.gen";');
report(
  "Browser bundle of the whole petstore client: size",
  small.text,
  `hey-api ${peer.text}`,
  small.bytes / peer.bytes,
  { atMost: 1.2 },
);
