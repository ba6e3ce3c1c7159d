export { buildTools, type ToolEntry, type ToolOptions } from "../tools/build.js";
export { defineTool } from "../tools/define.js";
export type { Tool, ToolContext, ToolResult } from "../tools/tool.js";
export { addTools } from "./add-tools.js";
export { mcpHandler } from "./handler.js";
export type { McpHandlerOptions } from "./options.js";
export { payForTools } from "./pay.js";
export { serveStdio } from "./stdio.js";
