import { pipeline } from "node:stream/promises";
import { stringify } from "csv-stringify/sync";

export type Entry = Record<string, string | number | boolean>;
type Entries = AsyncIterable<Entry> | Iterable<Entry>;
type Writer = (fields: string[], entries: Entries) => AsyncGenerator<string>;

const CHUNK_CHARS = 65_536;

const WRITERS = {
  async *csv(fields, entries) {
    yield stringify([fields]);
    for await (const entry of entries) {
      yield stringify([fields.map((field) => String(entry[field]))], { escape_formulas: true });
    }
  },
  async *json(fields, entries) {
    let before = "[";
    for await (const entry of entries) {
      yield `${before}\n  ${JSON.stringify(entry, fields)}`;
      before = ",";
    }
    yield before === "[" ? "[]\n" : "\n]\n";
  },
  async *jsonl(fields, entries) {
    for await (const entry of entries) yield `${JSON.stringify(entry, fields)}\n`;
  },
  async *markdown(fields, entries) {
    const line = (cells: string[]): string => `| ${cells.join(" | ")} |\n`;
    yield line(fields) + line(fields.map(() => "---"));
    for await (const entry of entries) {
      yield line(
        fields.map((field) => printable(entry[field]).replace(/[\\`*_[\]<>|&~]/g, "\\$&")),
      );
    }
  },
  /** Holds every entry, since a column is as wide as its widest cell. */
  async *table(fields, entries) {
    const lines = [fields];
    for await (const entry of entries) lines.push(fields.map((field) => printable(entry[field])));
    const widths = fields.map((_, at) =>
      lines.reduce((most, line) => Math.max(most, line[at]?.length ?? 0), 0),
    );
    for (const line of lines) {
      yield `${line
        .map((cell, at) => cell.padEnd(widths[at] ?? 0))
        .join("  ")
        .trimEnd()}\n`;
    }
  },
} satisfies Record<string, Writer>;

export type Format = keyof typeof WRITERS;

/** Writes to standard output, no faster than it is read. */
export async function print(format: Format, fields: string[], entries: Entries): Promise<void> {
  async function* chunks(): AsyncGenerator<string> {
    let chunk = "";
    for await (const text of WRITERS[format](fields, entries)) {
      if ((chunk += text).length < CHUNK_CHARS) continue;
      yield chunk;
      chunk = "";
    }
    yield chunk;
  }
  await pipeline(chunks, process.stdout, { end: false }).catch((error: NodeJS.ErrnoException) => {
    // A reader such as `head` has had enough.
    if (error.code !== "EPIPE") throw error;
  });
}

function printable(value: Entry[string] | undefined): string {
  return String(value).replace(/\p{Cc}/gu, " ");
}
