/** A definition's name, in any letter case, or its id. */
export type Ref = string;

/** What can be sent. Give an integer beyond 2^53 as a bigint. */
export type Value = string | number | bigint | boolean | Date | null | readonly Value[] | { readonly [field: string]: Value };

/**
 * A record, by column. Every value is a string; an array or composite is its JSON text. A column
 * that is missing or not consented is left out, unless the accessor has require_all_columns.
 */
export type Row<Column extends string = string> = Record<Column, string>;

export type Config = {
  url: string;
  /**
   * The longest that one request may spend waiting, in all, when it is told to come back later.
   * A 429 is sent again, and a 503 only for a read. The default is 0.
   */
  maxWaitMs?: number;
  fetch?: typeof fetch;
} & (
  | { clientId: string; clientSecret: string; bearerToken?: never }
  | { bearerToken: string; clientId?: never; clientSecret?: never }
);

export interface Query {
  /** One for each ? in the selector. ANY(?) takes an array. */
  values?: readonly Value[];
  /** From 1 to 1,500. By default the server chooses. */
  pageSize?: number;
  sortBy?: readonly string[];
  descending?: boolean;
  /** A page's `next`, to go on from there. */
  after?: string;
}

export interface Page<Column extends string = string> {
  rows: Row<Column>[];
  /** Undefined on the last page. */
  next: string | undefined;
}

/** What happens to one column. */
export interface Change {
  /** Replaces what is there. null deletes it; left out, it stays. */
  value?: Value;
  /** In place of `value`, for an array with partial updates. */
  add?: readonly Value[];
  remove?: readonly Value[];
  /** Purposes that the owner consents to, or no longer does. A value left with none is deleted. */
  grant?: readonly Ref[];
  revoke?: readonly Ref[];
}

export type Changes = Readonly<Record<string, Change>>;

export interface TokenRules {
  transformer: Ref;
  policy: Ref;
  /** By default the transformer decides. */
  ttlSeconds?: number;
}

export interface TokenInfo {
  created: Date;
  expires: Date | undefined;
  transformer: string;
  policy: string;
}

/** Calls one server, and signs in by itself. */
export class Client {
  constructor(config: Config);

  /** A client whose reads, writes and resolutions count against the end user who holds this JWT. */
  actingFor(jwt: string): Client;
  /** A client that also shows these facts to policies, as context.client. */
  withPolicyContext(facts: Readonly<Record<string, Value>>): Client;
  /** A client whose requests and waits end when the signal aborts. */
  withSignal(signal: AbortSignal): Client;

  /** Runs an accessor, and returns its whole result. */
  read<Column extends string = string>(accessor: Ref, ...values: Value[]): Promise<Row<Column>[]>;
  /** Runs an accessor, and fetches each page when it is asked for. The walk is one execution. */
  pages<Column extends string = string>(accessor: Ref, query?: Query): AsyncGenerator<Page<Column>, void>;
  /** Runs a mutator, and returns the ids of the users that it changed. */
  write(mutator: Ref, changes: Changes, ...values: Value[]): Promise<string[]>;
  /** Makes a user, and returns the id. With an id given, a second try cannot make a second user. */
  createUser(mutator: Ref, changes: Changes, id?: string): Promise<string>;

  tokenize(rules: TokenRules, value: string): Promise<string>;
  /** The tokens that a value has, oldest first. */
  findTokens(rules: TokenRules, value: string): Promise<string[]>;
  /** A token for each value: its oldest, or else a new one. Sent 1,000 at a time. */
  findOrCreateTokens(rules: TokenRules, values: readonly string[]): Promise<string[]>;
  /** Each token's value, or null if it is unknown, denied or limited. Each 1,000 are one execution. */
  resolve(tokens: readonly string[], ...purposes: Ref[]): Promise<(string | null)[]>;
  inspectToken(token: string): Promise<TokenInfo>;
  deleteToken(token: string): Promise<void>;
}

export type ErrorKind =
  | "execution_limit"
  | "result_limit"
  | "guard"
  | "duplicate"
  | "not_found"
  | "unauthenticated"
  | "forbidden"
  /** A 502, 503 or 504, or a failed connection. A write that ends so may have been applied. */
  | "unavailable"
  /** A policy denied a new user, or a silent limit stopped it. */
  | "not_created"
  | "other";

export interface ErrorDetails {
  status?: number;
  requestId?: string;
  retryAfterMs?: number;
  guard?: string;
  existingId?: string;
  cause?: unknown;
}

export class SluiceError extends Error {
  constructor(kind: ErrorKind, message: string, details?: ErrorDetails);
  readonly kind: ErrorKind;
  readonly status: number | undefined;
  /** Finds the request in the server's log. */
  readonly requestId: string | undefined;
  readonly retryAfterMs: number | undefined;
  /** The name of the guard that refused. */
  readonly guard: string | undefined;
  /** What is in the way of a duplicate. */
  readonly existingId: string | undefined;
}
