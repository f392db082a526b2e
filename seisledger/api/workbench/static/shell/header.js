// The bar above every view: tabs, the connection, and the user's menu.

import { fill, h } from "../core/dom.js";
import { person, words } from "../core/format.js";
import { connect, connection } from "../core/live.js";
import { href, navigate, route, router } from "../core/router.js";
import { may, session } from "../core/session.js";
import { toggleTheme } from "../core/theme.js";
import { badge, menu } from "../ui/controls.js";
import { shortcuts, showShortcuts } from "../ui/shortcuts.js";
import { toast } from "../ui/toast.js";
import { askForNewPassword } from "./login.js";
import { VIEWS } from "./views.js";

export function header({ signal, logIn, logOut, timeline }) {
  const views = VIEWS.filter((view) => view.tab !== false && may(view.permission));
  const [tabs, link] = [h("nav", { "aria-label": "Views" }), h("span.link-state", { role: "status" })];
  const lost = h(
    "div.banner.bad",
    { role: "alert" },
    h("strong", "The connection to the server is lost."),
    "What you see may be out of date. Drafts are kept on the server. Trying again…",
    h("button", { onclick: connect }, "Try now"),
  );

  function draw() {
    const { view, asOf } = route();
    const tab = ({ name, title }) => h("a", { href: href(name), "aria-current": name === view ? "page" : null }, title);
    fill(tabs, views.map(tab));
    lost.hidden = connection.state !== "lost";
    if (connection.state === "lost") fill(link, badge("BAD", "Offline"));
    else if (asOf) fill(link, badge("WARNING", "Past"));
    else fill(link, connection.state === "open" ? badge("GOOD", "Live") : badge("CONNECTING"));
  }
  for (const source of [router, connection]) source.addEventListener("change", draw, { signal });
  draw();

  shortcuts(
    "Everywhere",
    [
      ...views.map(({ name, title }, at) => ({ keys: `Alt+${at + 1}`, does: title, run: () => navigate(href(name)) })),
      timeline && { keys: "Alt+t", does: "Show or hide the time slider", run: timeline.toggle },
      { keys: "?", does: "This list", run: showShortcuts },
    ],
    signal,
  );
  const bar = h(
    "header.top",
    h("a.brand", { href: "/workbench/bulletin" }, h("img", { src: "/static/icon.svg", alt: "" }), "Seisledger"),
    tabs,
    h("span.spacer"),
    link,
    timeline?.button,
    h("button.quiet", { onclick: toggleTheme, title: "Light or dark", "aria-label": "Light or dark" }, "◑"),
    h("button.quiet", { onclick: showShortcuts, title: "Keyboard shortcuts (?)", "aria-label": "Keyboard shortcuts" }, "?"),
    session.actor ? userMenu(logOut) : h("button.primary", { onclick: logIn }, "Log in"),
  );
  return [bar, lost];
}

function userMenu(logOut) {
  const hasAccount = session.roles.length > 0;
  const name = hasAccount ? person(session.actor) : "operator";
  async function change() {
    if (!(await askForNewPassword(name))) return;
    connect();
    toast("Your password is changed.", "good");
  }
  const items = [
    h("p.muted", hasAccount ? session.roles.map(words).join(", ") : "The server's own token, which may do anything"),
    h("a", { href: "/graphql" }, "Explore the API"),
    hasAccount && h("button", { onclick: change }, "Change password"),
    h("button", { onclick: logOut }, "Log out"),
  ];
  return menu(name, items, { class: "quiet", "aria-label": `Account: ${name}` });
}
