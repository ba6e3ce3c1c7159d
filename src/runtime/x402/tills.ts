import { loadFamily } from "./families.js";
import type { Family, Token } from "./family.js";
import { networkId, type NetworkId } from "./networks.js";
import type { X402Options } from "./options.js";

/** One token on one network, and who receives it. */
export interface Till extends Token {
  network: NetworkId;
  family: Family;
  payTo: string;
}

/** Throws a TypeError that names the first setting that is wrong. */
export async function tillsOf({ networks, payTo }: X402Options): Promise<Till[]> {
  if (!Array.isArray(networks) || networks.length === 0) {
    throw new TypeError('`networks` needs at least one network, such as ["base-sepolia"].');
  }
  const recipients = recipientsOf(payTo);
  const tills: Till[] = [];
  for (const [index, entry] of networks.entries()) {
    const place = `networks[${index}]`;
    const [name, given] = typeof entry === "string" ? [entry] : [entry?.network, entry];
    const network = networkId(name);
    if (!network) {
      throw new TypeError(
        `${place}: "${name}" is not a known network. Use a name such as base-sepolia, or a CAIP-2 id.`,
      );
    }
    const family = await loadFamily(network);
    if (!family)
      throw new TypeError(`${place}: cannot take payments on ${name}. Use an EVM network.`);
    const wildcard = network.replace(/:.*/, ":*");
    const recipient = recipients.get(network) ?? recipients.get(wildcard) ?? recipients.get("*");
    if (recipient === undefined) {
      throw new TypeError(`payTo has no recipient for ${name}. Add "${wildcard}".`);
    }
    const token = family.token(network, given, place);
    tills.push({ ...token, network, family, payTo: family.address(recipient, "payTo") });
  }
  return tills;
}

function recipientsOf(payTo: X402Options["payTo"]): Map<string, unknown> {
  if (typeof payTo !== "object" || payTo === null) return new Map([["*", payTo ?? ""]]);
  return new Map(
    Object.entries(payTo).map(([name, address]) => {
      const key = name.endsWith(":*") ? name : networkId(name);
      if (!key)
        throw new TypeError(`payTo: "${name}" is not a network, or a family such as "eip155:*".`);
      return [key, address];
    }),
  );
}
