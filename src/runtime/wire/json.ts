import type { Api, JsonCodec } from "../api/operation.js";

const plainJson: JsonCodec = {
  parse: (text) => JSON.parse(text),
  stringify: (value) => JSON.stringify(value),
};

export function jsonOf(api: Api): JsonCodec {
  return api.json ?? plainJson;
}
