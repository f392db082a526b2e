// GraphQL and plain routes over HTTP.

import { authorization } from "./token.js";

const RETRY_DELAYS_MS = [300, 1500];

/** Dispatches "unreachable", "reachable" and "unauthenticated". */
export const server = new EventTarget();

/** `code` is one of the API's, or OFFLINE when no reply came. */
export class ApiError extends Error {
  constructor(code, message, details = {}) {
    super(message);
    this.name = "ApiError";
    this.code = code;
    this.details = details;
  }

  static from({ message, extensions }) {
    if (extensions?.code === "UNAUTHENTICATED") server.dispatchEvent(new Event("unauthenticated"));
    return new ApiError(extensions?.code ?? "INTERNAL", message, extensions?.details);
  }
}

function offline() {
  server.dispatchEvent(new Event("unreachable"));
  return new ApiError("OFFLINE", "The server cannot be reached.");
}

/** `fetch` with the token. Gives the Response, or throws an ApiError. */
export async function request(path, options = {}) {
  let response;
  try {
    response = await fetch(path, { ...options, headers: { ...authorization(), ...options.headers } });
  } catch (error) {
    throw error.name === "AbortError" ? error : offline();
  }
  // These come from a proxy that has lost the server.
  if (response.status === 502 || response.status === 504) throw offline();
  server.dispatchEvent(new Event("reachable"));
  if (response.ok) return response;
  const text = await response.text();
  const stated = response.headers.get("Content-Type")?.includes("json") && JSON.parse(text).errors?.[0];
  throw stated ? ApiError.from(stated) : new ApiError("REFUSED", text.trim() || response.statusText);
}

/** Gives the reply's `data`. */
export async function query(document, variables = {}, signal = undefined) {
  const response = await request("/graphql", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ query: document, variables }),
    signal,
  });
  const reply = await response.json().catch((error) => {
    throw error.name === "AbortError" ? error : offline();
  });
  if (reply.errors) throw ApiError.from(reply.errors[0]);
  return reply.data;
}

/**
 * Gives the one root field's value. The mutation gets an idempotency key, unless it names one itself,
 * and so is safely sent again when its reply is lost.
 */
export async function mutate(document, variables = {}) {
  const keyed = document.includes("idempotencyKey") ? document : withKey(document);
  for (const delayMs of [...RETRY_DELAYS_MS, null]) {
    try {
      return Object.values(await query(keyed, variables))[0];
    } catch (error) {
      if (error.code !== "OFFLINE" || delayMs === null) throw error;
      await new Promise((resolve) => setTimeout(resolve, delayMs));
    }
  }
}

function withKey(document) {
  // randomUUID is missing on pages served without TLS.
  const key = [...crypto.getRandomValues(new Uint32Array(4))].map((part) => part.toString(36)).join("-");
  return document.replace(/(\{\s*\w+)\s*(\()?/, (_, field, open) => {
    return `${field}(idempotencyKey: "${key}"${open ? ", " : ") "}`;
  });
}

/**
 * Every node of a paged field, up to a limit. `ask(after)` gives a connection with
 * `nodes` and `pageInfo { hasNextPage endCursor }`.
 */
export async function allPages(ask, limit = Infinity) {
  const nodes = [];
  for (let after = null; ; ) {
    const page = await ask(after);
    nodes.push(...page.nodes);
    if (!page.pageInfo.hasNextPage || nodes.length >= limit) return nodes;
    after = page.pageInfo.endCursor;
  }
}
