export { buildFetchHandler, type FetchHandler, type FetchHandlerOptions } from "./handler.js";
