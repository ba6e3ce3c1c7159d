// Imports compiled output and builds every schema in it, since importing alone builds none.
import { pathToFileURL } from "node:url";

const code = await import(pathToFileURL(process.argv[2]).href);
const schemas = Object.entries(code)
  .filter(([name]) => name.endsWith("Schema"))
  .map(([, schema]) => schema);
for (const { parameters = [], body, responses } of Object.values(code.api.operations)) {
  for (const { schema } of [
    ...parameters,
    ...(body?.content ?? []),
    ...Object.values(responses).flat(),
  ]) {
    if (schema) schemas.push(schema());
  }
}
for (const schema of schemas) for (const value of [{}, [{}], "text", 1]) schema.safeParse(value);
code.createClient();
code.createRouter({ handlers: {} });
