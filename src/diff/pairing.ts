// Which form of an old union became which form of the new one.
import { type Definitions, propertiesOf, valuesOf, type Variant, variantsOf } from "./variants.js";

export interface Side {
  variants: Variant[];
  definitions: Definitions;
}

interface Traits {
  variant: Variant;
  names: Set<string>;
  /** The properties that have one possible value, which tell the members of a union apart. */
  tags: Map<string, string>;
  labels: unknown[];
}

/** Both sides hold variants of one kind. The likeliest pairs are taken first. */
export function pairVariants(before: Side, after: Side): [Variant, Variant][] {
  const [first, second] = [before.variants[0], after.variants[0]];
  if (first && second && before.variants.length + after.variants.length === 2)
    return [[first, second]];
  const [olds, nexts] = [traitsOf(before), traitsOf(after)];
  const candidates = olds
    .flatMap((old) => nexts.map((next) => ({ old, next, score: likeness(old, next) })))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score);
  const taken = new Set<Traits>();
  return candidates.flatMap(({ old, next }): [Variant, Variant][] => {
    if (taken.has(old) || taken.has(next)) return [];
    taken.add(old).add(next);
    return [[old.variant, next.variant]];
  });
}

export function describeVariant(variant: Variant, definitions: Definitions): string {
  const tags = [...tagsOf(variant, definitions)].map(([name, value]) => `${name} ${value}`);
  const fields = [...propertiesOf(variant).keys()].slice(0, 3);
  const traits = tags.length > 0 ? tags : fields;
  const outline = traits.length > 0 ? `${variant.kind} with ${traits.join(", ")}` : variant.kind;
  return variant.name ?? valuesOf(variant, "title").at(-1) ?? outline;
}

function traitsOf({ variants, definitions }: Side): Traits[] {
  return variants.map((variant) => ({
    variant,
    names: new Set(propertiesOf(variant).keys()),
    tags: tagsOf(variant, definitions),
    labels: [
      variant.name,
      valuesOf(variant, "title").at(-1),
      // The union's own text is in every member, so only the innermost part tells them apart.
      JSON.stringify(variant.parts.at(-1)),
      valuesOf(variant, "items").at(-1) && JSON.stringify(valuesOf(variant, "items").at(-1)),
    ],
  }));
}

function tagsOf(variant: Variant, definitions: Definitions): Map<string, string> {
  const tags = new Map<string, string>();
  for (const [name, schemas] of propertiesOf(variant)) {
    const [only, other] = variantsOf(schemas, definitions);
    if (!other && only?.kind === "string" && only.values?.length === 1)
      tags.set(name, only.values.join());
  }
  return tags;
}

function likeness(a: Traits, b: Traits): number {
  const labels = a.labels.filter((label, index) => label && label === b.labels[index]).length;
  const sharedTags = [...a.tags].filter(([name]) => b.tags.has(name));
  const clashes = sharedTags.some(([name, value]) => b.tags.get(name) !== value);
  if (clashes && labels === 0) return 0;
  const shared = [...a.names].filter((name) => b.names.has(name)).length;
  const all = a.names.size + b.names.size - shared;
  const hasSameList = Boolean(a.variant.values) === Boolean(b.variant.values);
  const overlap = all === 0 ? (hasSameList ? 1 : 0.5) : shared / all;
  return labels + overlap + (clashes ? 0 : sharedTags.length);
}
