/** One finding, as `--format json` prints it. */
export interface Change {
  prefix: string;
  /** The client's method. Absent from a change to the whole API. */
  operation?: string;
  /** Such as `GET /pets/{id}`. */
  route?: string;
  kind: "added" | "removed" | "renamed" | "price" | "request" | "response";
  /** Whether a caller that worked before may now fail. */
  breaking: boolean;
  /** On an added operation: whether it would cost nothing. */
  free?: boolean;
  /** The part that changed, such as `query.limit` or `200 body.items[].id`. */
  at?: string;
  message: string;
  /** A name, or a price as the config writes it; `null` for no price. */
  old?: unknown;
  new?: unknown;
}

export type Direction = "request" | "response";

/** A difference in what may be sent, before it is tied to an operation. */
export interface Finding {
  at: string;
  message: string;
  breaking: boolean;
}

/** What a difference does to the set of valid values. */
export type Effect = "narrows" | "widens" | "both" | "neither";

export type Report = (effect: Effect, message: string) => void;

/** Callers write requests, so less room there breaks them. They read responses, so more room does. */
export function breaks(effect: Effect, direction: Direction): boolean {
  return effect === "both" || effect === (direction === "request" ? "narrows" : "widens");
}

export function effectOf(narrows: boolean, widens: boolean): Effect {
  return narrows ? (widens ? "both" : "narrows") : widens ? "widens" : "neither";
}

export function isAboutPrice({ kind, free }: Change): boolean {
  return kind === "price" || free === true;
}
