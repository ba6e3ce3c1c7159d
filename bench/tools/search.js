// Measures search mode on GitHub's spec. Exits 1 if the list passes 4 KB, or under 85% of the
// first set of requests hit. The held-out set is only reported, so that nobody tunes on it.
import { readFileSync } from "node:fs";
import { withClient } from "./connect.js";
import { toolsOf } from "./load.js";

const read = (file) => JSON.parse(readFileSync(file, "utf8"));
const { out, tools } = await toolsOf("github");

// A tool's keywords start with its method and path, which lead back to the spec's operationId.
const { paths } = read(`${out}/github/openapi.json`);
const ids = new Map();
for (const tool of tools) {
  const [method, path] = (await tool.describe()).keywords.split(" ");
  ids.set(tool.name, paths[path][method.toLowerCase()].operationId);
}
const known = new Set(ids.values());

async function measure(client, file) {
  const { requests } = read(new URL(file, import.meta.url));
  const ranks = [];
  for (const [query, ...right] of requests) {
    const stray = right.find((id) => !known.has(id));
    if (stray) throw new Error(`The spec has no operation ${stray}.`);
    const result = await client.callTool({ name: "search_tools", arguments: { query, limit: 5 } });
    ranks.push(
      result.structuredContent.tools.findIndex(({ name }) => right.includes(ids.get(name))),
    );
  }
  const hits = ranks.filter((rank) => rank >= 0).length;
  const firsts = ranks.filter((rank) => rank === 0).length;
  console.log(`${file}: of ${requests.length}, ${hits} in the top five and ${firsts} first`);
  return hits / requests.length;
}

await withClient({ tools, mode: "search" }, async (client) => {
  const size = Buffer.byteLength(JSON.stringify(await client.listTools()));
  console.log(`${tools.length} tools behind a list of ${size} B`);
  const share = await measure(client, "search-requests.json");
  await measure(client, "search-held-out.json");
  if (size >= 4000 || share < 0.85) process.exitCode = 1;
});
