// Measures search mode on GitHub's spec. Exits 1 if the list passes 4 KB or under 85% of the requests hit.
import { readFileSync } from "node:fs";
import { withClient } from "./connect.js";
import { toolsOf } from "./load.js";

const read = (file) => JSON.parse(readFileSync(file, "utf8"));
const { requests } = read(new URL("search-requests.json", import.meta.url));
const { out, tools } = await toolsOf("github");

// A tool's keywords start with its method and path, which lead back to the spec's operationId.
const { paths } = read(`${out}/github/openapi.json`);
const ids = new Map();
for (const tool of tools) {
  const [method, path] = (await tool.describe()).keywords.split(" ");
  ids.set(tool.name, paths[path][method.toLowerCase()].operationId);
}
const known = new Set(ids.values());
const stray = requests.flatMap(([, ...right]) => right).find((id) => !known.has(id));
if (stray) throw new Error(`The spec has no operation ${stray}.`);

await withClient({ tools, mode: "search" }, async (client) => {
  const size = Buffer.byteLength(JSON.stringify(await client.listTools()));
  const ranks = [];
  for (const [query, ...right] of requests) {
    const result = await client.callTool({ name: "search_tools", arguments: { query, limit: 5 } });
    const found = result.structuredContent.tools.map(({ name }) => ids.get(name));
    ranks.push(found.findIndex((id) => right.includes(id)));
    if (ranks.at(-1) < 0) console.log(`missed "${query}": ${found.join(", ")}`);
  }
  const hits = ranks.filter((rank) => rank >= 0).length;
  const firsts = ranks.filter((rank) => rank === 0).length;
  console.log(`${tools.length} tools behind a list of ${size} B`);
  console.log(`of ${requests.length} requests, ${hits} in the top five and ${firsts} first`);
  if (size >= 4000 || hits / requests.length < 0.85) process.exitCode = 1;
});
