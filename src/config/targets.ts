export const TARGETS = ["schemas", "client", "routes", "mcp"] as const;
export type Target = (typeof TARGETS)[number];

export const DEFAULT_TARGETS: Target[] = ["schemas", "client", "routes", "mcp"];
