// Who is at the workbench, and what they may do.

import { mutate, query } from "./api.js";
import { forgetToken, setToken, token } from "./token.js";

/** `actor` is as the log names it, such as "user:ada"; null for a visitor to a public server. */
export const session = { actor: null, roles: [], permissions: new Set() };

export function may(permission) {
  return session.permissions.has(permission);
}

/** Asks the server. Without a good token, a public server still lets released events be read. */
export async function identify() {
  const known = token() && (await unlessUnauthenticated(query("{ me { actor permissions account { roles } } }")));
  if (known) {
    const { actor, permissions, account } = known.me;
    return Object.assign(session, { actor, roles: account?.roles ?? [], permissions: new Set(permissions) });
  }
  forgetToken();
  const isPublic = await unlessUnauthenticated(query("{ stations(first: 0) { position } }"));
  return Object.assign(session, { actor: null, roles: [], permissions: new Set(isPublic ? ["read-released"] : []) });
}

function unlessUnauthenticated(asking) {
  return asking.catch((error) => {
    if (error.code !== "UNAUTHENTICATED") throw error;
  });
}

export async function logIn(name, password) {
  const document = "mutation($name: String!, $password: String!) { login(name: $name, password: $password) { token } }";
  setToken((await mutate(document, { name, password })).token);
}

export function changePassword(name, password, newPassword) {
  const document = `mutation($name: String!, $password: String!, $newPassword: String!) {
    changePassword(name: $name, password: $password, newPassword: $newPassword)
  }`;
  return mutate(document, { name, password, newPassword });
}

export async function logOut() {
  try {
    await unlessUnauthenticated(mutate("mutation { logout }"));
  } finally {
    forgetToken();
  }
}
