// An API over HTTP, whatever the server: Express and the Fetch handler only translate.
import { type Api, type DocumentLoader, operationsOf } from "../api/operation.js";
import { Refusal } from "../paywall/refusal.js";
import type { Reply } from "../paywall/sale.js";
import { createService, type ServiceOptions } from "../service/service.js";
import { problemReply } from "../service/work.js";
import { toBytes } from "../wire/bytes.js";
import { readParameters } from "../wire/read-request.js";
import { decodeBody, type HttpRequest } from "./request.js";
import { toHttp } from "./response.js";
import { createMatcher, type Match } from "./routes.js";

export interface RouterOptions<Handlers = object> extends ServiceOptions<Handlers> {
  /** In bytes. Default 10 MB. */
  bodyLimit?: number | undefined;
}

/** Gives the function that answers a request, or nothing if the API does not know it. */
export type Endpoint = (
  method: string,
  path: string,
  query: string,
) => ((request: HttpRequest) => Promise<Reply>) | undefined;

const DEFAULT_BODY_LIMIT = 10 * 1024 * 1024;

export function createEndpoint(
  api: Api,
  document: DocumentLoader,
  options: RouterOptions,
): Endpoint {
  const service = createService(api, options);
  const findRoute = createMatcher(operationsOf(api));

  async function answer({ operation, path }: Match, request: HttpRequest): Promise<Reply> {
    const { query, headers } = request;
    let body;
    try {
      body = await decodeBody(api, operation, request, options.bodyLimit ?? DEFAULT_BODY_LIMIT);
    } catch (error) {
      if (error instanceof Refusal) return problemReply(error);
      throw error;
    }
    const input = readParameters(api, operation, { path, query, headers });
    if (body) input.body = body.value;
    const payment = headers["payment-signature"];
    const outcome = await service.call({
      operation,
      input,
      body: body?.source,
      isProbe: payment === undefined && query === "" && !body,
      credentials: { x402: payment },
      resource: { url: request.url, description: operation.summary },
      request,
      signal: request.signal,
    });
    return toHttp(outcome);
  }

  async function describe(): Promise<Reply> {
    const body = toBytes(JSON.stringify((await document()).default));
    return { status: 200, headers: { "content-type": "application/json" }, body };
  }

  return (method, path, query) => {
    const match = findRoute(method, path, query);
    if (method === "GET" && path === "/openapi.json" && match?.operation.path !== path)
      return describe;
    return match && ((request) => answer(match, request));
  };
}
