// The bearer token. A tab keeps its own, and a new tab starts with the one last given.

const KEY = "token";

export function token() {
  const own = sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);
  if (own) sessionStorage.setItem(KEY, own);
  return own;
}

export function setToken(value) {
  for (const storage of [sessionStorage, localStorage]) storage.setItem(KEY, value);
}

export function forgetToken() {
  if (localStorage.getItem(KEY) === sessionStorage.getItem(KEY)) localStorage.removeItem(KEY);
  sessionStorage.removeItem(KEY);
}

export function authorization() {
  return token() ? { Authorization: `Bearer ${token()}` } : {};
}

/** Takes the token of a `#token=` link out of the address bar. True if there was one. */
export function adoptLinkedToken() {
  const linked = new URLSearchParams(location.hash.slice(1)).get(KEY);
  if (!linked) return false;
  history.replaceState(null, "", location.pathname + location.search);
  // Anything else could not be sent as a header.
  if (/^[!-~]+$/.test(linked)) setToken(linked);
  return true;
}
