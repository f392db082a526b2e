// Subscriptions over one WebSocket (graphql-transport-ws), which comes back by itself.

import { ApiError, server } from "./api.js";
import { authorization } from "./token.js";

const MAX_DELAY_MS = 8000;
const HEARTBEAT_MS = 15_000;

/** Dispatches "change" when `state` (connecting, open or lost) does, and "restored" after a loss. */
export const connection = Object.assign(new EventTarget(), { state: "connecting" });

const wanted = new Map();
let socket = null;
let lastId = 0;
let failures = 0;
let retry = null;
let awaitingPong = false;

/**
 * Calls `next` with each message's root field until the signal aborts. If the document takes `$after` and
 * selects `position`, it resumes there after a lost connection.
 */
export function subscribe(document, variables, next, { signal, failed } = {}) {
  if (signal?.aborted) return;
  const id = String(++lastId);
  wanted.set(id, { document, variables: { ...variables }, next, failed });
  if (connection.state === "open") start(id);
  signal?.addEventListener("abort", () => {
    if (wanted.delete(id) && connection.state === "open") send({ type: "complete", id });
  });
}

/** Opens the socket afresh, with the present token. */
export function connect() {
  drop();
  if (connection.state === "open") become("connecting");
  socket = new WebSocket(`${location.origin.replace("http", "ws")}/graphql`, "graphql-transport-ws");
  socket.onopen = () => send({ type: "connection_init", payload: authorization() });
  socket.onmessage = ({ data }) => receive(JSON.parse(data));
  socket.onclose = lose;
}

function drop() {
  clearTimeout(retry);
  awaitingPong = false;
  if (!socket) return;
  const old = socket;
  old.onmessage = old.onclose = socket = null;
  // Closing one that is still opening is reported as an error.
  if (old.readyState === WebSocket.CONNECTING) old.onopen = () => old.close();
  else old.close();
}

function lose() {
  drop();
  become("lost");
  retry = setTimeout(connect, Math.min(MAX_DELAY_MS, 500 * 2 ** failures++) * (0.75 + Math.random() / 2));
}

function become(state) {
  const restored = connection.state === "lost" && state === "open";
  connection.state = state;
  connection.dispatchEvent(new Event("change"));
  if (restored) connection.dispatchEvent(new Event("restored"));
}

function send(message) {
  socket.send(JSON.stringify(message));
}

function start(id) {
  const { document, variables } = wanted.get(id);
  send({ type: "subscribe", id, payload: { query: document, variables } });
}

function receive({ type, id, payload }) {
  awaitingPong = false;
  if (type === "ping") return send({ type: "pong" });
  if (type === "connection_ack") {
    failures = 0;
    for (const each of wanted.keys()) start(each);
    return become("open");
  }
  const subscription = wanted.get(id);
  if (!subscription) return;
  const errors = type === "error" ? payload : payload?.errors;
  if (errors) {
    // It stays wanted, and starts again with the next connection or login.
    const error = ApiError.from(errors[0]);
    subscription.failed?.(error);
  } else if (type === "next") {
    const [value] = Object.values(payload.data);
    if (subscription.document.includes("$after") && value.position != null) {
      subscription.variables.after = value.position;
    }
    subscription.next(value);
  }
}

// A cable that is pulled closes nothing, so silence has to be noticed.
setInterval(() => {
  if (connection.state !== "open") return;
  if (awaitingPong) return lose();
  awaitingPong = true;
  send({ type: "ping" });
}, HEARTBEAT_MS);

server.addEventListener("unreachable", () => connection.state === "open" && lose());
addEventListener("offline", () => socket && lose());
addEventListener("online", () => connection.state === "lost" && connect());
