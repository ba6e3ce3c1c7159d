import { matches, type Selector } from "../config/selector.js";
import type { SpecSettings } from "../config/settings.js";
import { INPUT_GROUP } from "../runtime/api/operation.js";
import type { Price, Rate } from "../runtime/api/price.js";
import { type Diagnostics, didYouMean } from "./diagnostics.js";
import type { JsonType, OperationModel, Schema } from "./ir.js";
import type { OperationHead } from "./operations.js";
import { readPaymentInfo } from "./payment-info.js";
import { at, type Place } from "./place.js";
import { readPrice } from "./price.js";
import { typesOf } from "./schema/values.js";
import { facets, type NamedSchemas } from "./schema/walk.js";

export interface ChosenPrice {
  price: Price;
  rule: string;
  place: Place;
}

/** The last matching selector other than `*`; then `x-price`; then `x-payment-info`; then `*`. */
export function choosePrice(
  diagnostics: Diagnostics,
  head: OperationHead,
  rules: SpecSettings["prices"],
): ChosenPrice | undefined {
  const from = (rule?: { selector: Selector; price: Price }): ChosenPrice | undefined =>
    rule && {
      price: rule.price,
      rule: rule.selector.label ?? rule.selector.text,
      place: rule.selector.place,
    };
  const specific = rules.findLast(
    ({ selector }) => selector.text !== "*" && matches(selector, head),
  );
  if (specific) return from(specific);
  for (const [rule, read] of [
    ["x-price", readPrice],
    ["x-payment-info", readPaymentInfo],
  ] as const) {
    const place = at(head.place, rule);
    const price =
      head.value[rule] === undefined ? undefined : read(diagnostics, head.value[rule], place);
    if (price) return { price, rule, place };
  }
  return from(rules.findLast(({ selector }) => selector.text === "*"));
}

const COUNTABLE: Record<Rate["unit"], JsonType[]> = {
  value: ["number", "integer"],
  items: ["array"],
  chars: ["string", "array", "object"],
  bytes: ["string", "array", "object"],
  tokens: ["string", "array", "object"],
};

/** A rate whose field does not exist would make every call cost its minimum. */
export function checkRate(
  diagnostics: Diagnostics,
  operation: OperationModel,
  schemas: NamedSchemas,
  { price, place }: ChosenPrice,
): void {
  const rate = price.kind === "input" ? price : price.kind === "metered" ? price.usage : undefined;
  if (!rate) return;
  const fail = (problem: string): never => {
    throw diagnostics.error(
      at(place, "of"),
      `\`of: ${rate.of}\` does not fit ${operation.id}: ${problem}`,
    );
  };
  let fields = price.kind === "input" ? inputFields(operation) : responseFields(operation);
  let found: Schema[] = [];
  for (const key of rate.of.split(".")) {
    found = fields.filter(([name]) => name === key).map(([, schema]) => schema);
    const names = [...new Set(fields.map(([name]) => name))];
    if (found.length === 0)
      fail(
        `it has no "${key}".${didYouMean(key, names) || ` Use one of: ${names.join(", ") || "(none)"}.`}`,
      );
    fields = found
      .flatMap((schema) => facets(schema, schemas))
      .flatMap((part) => Object.entries(part.properties ?? {}));
  }
  if (price.kind === "input" && !rate.min) {
    diagnostics.note(
      place,
      `without \`min\`, a call whose ${rate.of} is absent, empty or zero is free.`,
    );
  }
  const types = found
    .flatMap((schema) => facets(schema, schemas))
    .flatMap((part) => typesOf(part) ?? []);
  if (types.length > 0 && !types.some((type) => COUNTABLE[rate.unit].includes(type))) {
    fail(
      `\`unit: ${rate.unit}\` needs a field of type ${COUNTABLE[rate.unit].join(" or ")}, not ${types[0]}.`,
    );
  }
}

function inputFields({ parameters, body }: OperationModel): [string, Schema][] {
  return [
    ...parameters.map((each): [string, Schema] => [
      INPUT_GROUP[each.in],
      { properties: { [each.name]: each.schema } },
    ]),
    ...(body?.content ?? []).map(({ schema }): [string, Schema] => [
      "body",
      schema ?? { type: "string" },
    ]),
  ];
}

/** Only a whole JSON body can be read before it is charged. */
function responseFields({ responses }: OperationModel): [string, Schema][] {
  return responses
    .filter(({ status }) => status.startsWith("2"))
    .flatMap(({ content }) => content.filter(({ format }) => format === "json"))
    .map(({ schema }) => ["response", schema ?? true]);
}
