export const TARGETS = ["schemas", "client", "routes", "mcp", "fetch"] as const;
export type Target = (typeof TARGETS)[number];

export const DEFAULT_TARGETS: Target[] = ["schemas", "client", "routes", "mcp"];
