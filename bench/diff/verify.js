// A second reading of two specs that shares no code with tollgen. It takes specs without $refs,
// lists plain facts about each place in them, and compares the lists.
const RULES = [
  "type",
  "nullable",
  "format",
  "pattern",
  "minimum",
  "maximum",
  "minLength",
  "maxLength",
  "minItems",
  "maxItems",
];
const GROUPS = { header: "headers", cookie: "cookies" };

/** Findings about a place where the specs agree are wrong; differences without a finding are missed. */
export function checkFindings(changes, before, after) {
  const [olds, nexts] = [before, after].map(factsByRoute);
  const differences = new Map();
  for (const route of new Set([...olds.keys(), ...nexts.keys()])) {
    const [old, next] = [olds.get(route), nexts.get(route)];
    if (!old || !next) {
      differences.set(route, old ? "removed" : "added");
      continue;
    }
    for (const place of new Set([...old.keys(), ...next.keys()])) {
      const [was, is] = [old, next].map(
        (facts) => facts.has(place) && [...facts.get(place)].map(String).sort().join(),
      );
      const parent = place.replace(/(\.[^.[]*|\[\]| body)$/, "");
      if (was === is || (old.has(parent) !== next.has(parent) && parent !== place)) continue;
      differences.set(
        `${route} ${place}`,
        was === false ? "added" : is === false ? "removed" : "changed",
      );
    }
  }
  const claims = changes.map(({ route, kind, at, message }) => [
    at ? `${route} ${kind} ${at}` : route,
    at ? (/^(added|removed)/.exec(message)?.[0] ?? "changed") : kind,
  ]);
  const wrong = claims.filter(([place, claim]) => differences.get(place) !== claim);
  const claimed = new Set(claims.map(([place]) => place));
  return {
    confirmed: claims.length - wrong.length,
    wrong: wrong.map((claim) => `not confirmed: ${claim.join(" ")}`),
    missed: [...differences]
      .filter(([place]) => !claimed.has(place))
      .map((each) => `missed: ${each.join(" ")}`),
  };
}

function factsByRoute({ paths }) {
  return new Map(
    Object.entries(paths).flatMap(([path, item]) =>
      Object.entries(item).map(([method, operation]) => [
        `${method.toUpperCase()} ${path}`,
        factsOf(operation),
      ]),
    ),
  );
}

function factsOf({ parameters = [], requestBody, responses = {} }) {
  const facts = new Map();
  const note = (place, ...found) =>
    facts.set(place, new Set([...(facts.get(place) ?? []), ...found]));
  const visit = (schema, place) => {
    if (!schema) return;
    note(
      place,
      ...RULES.filter((rule) => schema[rule] !== undefined && schema[rule] !== false).map(
        (rule) => `${rule} ${schema[rule]}`,
      ),
      ...(schema.enum ?? []).map((value) => `value ${value}`),
    );
    for (const name of schema.required ?? []) note(`${place}.${name}`, "required");
    for (const [name, property] of Object.entries(schema.properties ?? {}))
      visit(property, `${place}.${name}`);
    for (const part of [schema.allOf, schema.anyOf, schema.oneOf].flat()) visit(part, place);
    // Null must pass every part of an allOf, and a part with a type refuses it unless it is nullable.
    if (!schema.nullable && schema.allOf?.some(({ type, nullable }) => type && !nullable))
      facts.get(place).delete("nullable true");
    visit(schema.items, `${place}[]`);
  };
  for (const { name, in: location, required, schema } of parameters) {
    const place = `request ${GROUPS[location] ?? location}.${name}`;
    note(place, `required ${Boolean(required)}`);
    visit(schema, place);
  }
  for (const { schema } of Object.values(requestBody?.content ?? {})) visit(schema, "request body");
  for (const [status, { content = {} }] of Object.entries(responses)) {
    note(`response ${status}`);
    for (const { schema } of Object.values(content)) visit(schema, `response ${status} body`);
  }
  return facts;
}
