import { join } from "node:path";
import { expect, test } from "vitest";
import requests from "../cases/requests.json" with { type: "json" };
import schemas from "../cases/schemas.json" with { type: "json" };
import { generated, scratch } from "../support/generate.js";
import { accepts, connect } from "../support/round-trip.js";

test.each(schemas)(
  "gives the right verdicts for $id",
  async ({ spec, files, entry, valid, invalid }) => {
    const code = await generated(spec ?? join(scratch(files), entry));
    for (const body of valid) expect([body, await accepts(code, body)]).toEqual([body, true]);
    for (const body of invalid) expect([body, await accepts(code, body)]).toEqual([body, false]);
  },
);

test.each(requests)(
  "writes and reads back the request for $id",
  async ({ spec, input, expect: wanted }) => {
    const { call } = await connect(await generated(spec));
    const { request, url, seen } = await call("send", input);

    expect([request.method, url]).toEqual([wanted.method, wanted.url]);
    expect(Object.fromEntries(request.headers)).toMatchObject(wanted.headers ?? {});
    const body = await request.text();
    if (wanted.parts) {
      const parts = [...body.matchAll(/name="(.*)"\r\nContent-Type: (.*)\r\n\r\n(.*)\r\n/g)];
      expect(parts.map(([, name, contentType, body]) => ({ name, contentType, body }))).toEqual(
        wanted.parts,
      );
    } else {
      expect(body).toBe(wanted.body ?? "");
    }
    expect(seen).toEqual(input);
  },
);
