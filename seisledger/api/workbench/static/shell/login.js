// Logging in, and changing a password.

import { ApiError } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { person } from "../core/format.js";
import { changePassword, logIn, session } from "../core/session.js";
import { setToken } from "../core/token.js";
import { field } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { explain } from "../ui/states.js";

const password = (name, label, autocomplete) => ({ name, label, autocomplete, type: "password", required: true });
const NEW_PASSWORD = [password("fresh", "New password", "new-password"), password("again", "Once more", "new-password")];

/** Calls `done` once there is a token. */
export function loginForm(done, notice = null) {
  const problem = h("p.problem", { role: "alert" }, notice);
  const button = h("button.primary", "Log in");
  const name = session.actor?.startsWith("user:") ? person(session.actor) : "";
  const form = h(
    "form.stack",
    { onsubmit },
    field({ name: "account", label: "Name", value: name, required: true, autofocus: true, autocomplete: "username" }),
    field(password("password", "Password", "current-password")),
    problem,
    button,
    h("button.quiet", { type: "button", onclick: () => askForToken().then((given) => given && done()) }, "Use a token"),
  );

  async function onsubmit(event) {
    event.preventDefault();
    const [account, given] = [form.account.value.trim().toLowerCase(), form.password.value];
    button.disabled = true;
    try {
      await logIn(account, given);
      await done();
    } catch (error) {
      if (error.code !== "PASSWORD_EXPIRED") fill(problem, explain(error));
      else if (await askForNewPassword(account, given)) await done();
    } finally {
      button.disabled = false;
    }
  }
  return form;
}

export function loginPage(done, notice) {
  const advice = h("p.muted", "No account? Open the link that ", h("code", "seisledger serve"), " printed as it started.");
  const title = h("h1", h("img", { src: "/static/icon.svg", alt: "" }), "Seisledger");
  return h("main.login", h("div.card.stack", title, loginForm(done, notice), advice));
}

function askForToken() {
  return ask({
    title: "Use a token",
    text: "One from your administrator, or from your organisation's single sign-on.",
    fields: [{ ...password("token", "Token", "off"), pattern: "\\s*[!-~]+\\s*" }],
    submit: "Continue",
    action: ({ token }) => setToken(token.trim()) ?? true,
  });
}

/** Without the present password, it asks for that too. A change ends all logins, so it logs in again. */
export function askForNewPassword(name, present = null) {
  return ask({
    title: "Choose a new password",
    text: present && "Yours is temporary, or has expired.",
    fields: present ? NEW_PASSWORD : [password("old", "Present password", "current-password"), ...NEW_PASSWORD],
    submit: "Change password",
    async action({ old = present, fresh, again }) {
      if (fresh !== again) throw new ApiError("REFUSED", "The two new passwords differ.");
      await changePassword(name, old, fresh);
      await logIn(name, fresh);
      return true;
    },
  });
}
