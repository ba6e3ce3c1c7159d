import { hash } from "node:crypto";

/** A content hash that a CRLF checkout does not change. */
export function hashOf(content: string | Uint8Array): string {
  let bytes =
    typeof content === "string"
      ? Buffer.from(content)
      : Buffer.from(content.buffer, content.byteOffset, content.length);
  if (bytes.includes("\r"))
    bytes = Buffer.from(bytes.toString("latin1").replaceAll("\r\n", "\n"), "latin1");
  return hash("sha256", bytes, "hex").slice(0, 24);
}
