// Starts the workbench: finds out who is there, then shows the login page or the views.

import { server } from "../core/api.js";
import { fill } from "../core/dom.js";
import { connect } from "../core/live.js";
import { router } from "../core/router.js";
import { identify, logOut, may, session } from "../core/session.js";
import { adoptLinkedToken, token } from "../core/token.js";
import { dialog } from "../ui/dialog.js";
import { attempt, failure } from "../ui/states.js";
import { toast } from "../ui/toast.js";
import { header } from "./header.js";
import { loginForm, loginPage } from "./login.js";
import { leaveView, showRoute, stage } from "./stage.js";
import { timeline } from "./timeline.js";

const BAD_TOKEN = "That token is unknown or has expired. The one that a server prints ends when it stops.";

let sitting = new AbortController();
let loginDialog = null;

async function start() {
  sitting.abort();
  leaveView();
  const { signal } = (sitting = new AbortController());
  const hadToken = Boolean(token());
  try {
    await identify();
  } catch (error) {
    return fill(document.body, failure(error, start));
  }
  const notice = hadToken && !session.actor ? BAD_TOKEN : null;
  if (!may("read-released")) return fill(document.body, loginPage(start, notice));
  const slider = may("read") ? timeline(signal) : null;
  const actions = { logIn: () => askToLogIn(), logOut: () => attempt(logOut).then(start) };
  fill(document.body, header({ signal, timeline: slider, ...actions }), slider?.element, stage);
  if (notice) toast(notice, "warn");
  router.addEventListener("change", showRoute, { signal });
  server.addEventListener("unauthenticated", () => askToLogIn("Your login has ended. Your drafts are kept."), { signal });
  connect();
  showRoute();
}

/** Over the view, which stays as it is if the same person comes back. */
function askToLogIn(notice = null) {
  if (loginDialog?.isConnected) return;
  const before = session.actor;
  async function done() {
    await identify();
    loginDialog.close();
    if (session.actor && session.actor === before) connect();
    else await start();
  }
  loginDialog = dialog({ title: "Log in", body: loginForm(done, notice) });
}

addEventListener("hashchange", () => adoptLinkedToken() && start());
// A request that was cut short by leaving its view is no fault.
addEventListener("unhandledrejection", (event) => event.reason?.name === "AbortError" && event.preventDefault());
adoptLinkedToken();
start();
