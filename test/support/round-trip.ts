import express from "express";
import { serve } from "./serve.js";

/** A generated client joined to its own router. `call` gives the request sent and the input read. */
export async function connect(code, { before = [], answer = () => undefined } = {}) {
  let seen;
  let request;
  const handlers = Object.fromEntries(
    Object.values(code.api.operations).map(({ name }) => [
      name,
      (input, ctx) => answer((seen = input), ctx),
    ]),
  );
  const baseUrl = await serve(express().use(...before, code.createRouter({ handlers })));
  const client = code.createClient({
    baseUrl,
    drift: "throw",
    fetch: (url, init) => fetch((request = new Request(url, init)).clone()),
  });
  const call = async (name, input) => {
    seen = undefined;
    const { data, status } = await client[name](input);
    return { data, status, seen, request, url: request.url.slice(baseUrl.length) };
  };
  return { baseUrl, client, call, lastInput: () => seen };
}

/** One POST operation named `check`, whose JSON body has this schema. */
export function bodyPath(schema, operationId = "check", mediaType = "application/json") {
  const requestBody = { required: true, content: { [mediaType]: { schema } } };
  return { post: { operationId, requestBody, responses: { 204: { description: "" } } } };
}

/** Whether the client would send this body. */
export function accepts(code, body, name = "check") {
  const client = code.createClient({
    baseUrl: "http://127.0.0.1",
    fetch: async () => new Response(null, { status: 204 }),
  });
  return client[name]({ body }).then(
    () => true,
    (error) => {
      if (error.name !== "ValidationError") throw error;
      return false;
    },
  );
}
