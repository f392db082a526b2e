"""Headless Chromium on a served store. Whatever a page logs as an error, or asks of another host, is kept."""

import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import requests
from playwright.sync_api import expect, sync_playwright

from tests.processes import PATIENCE_S, wait_for

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def chromium():
    expect.set_options(timeout=PATIENCE_S * 1000 / 3)
    with sync_playwright() as playwright:
        # Its background services look up no name, so nothing leaves this machine.
        only_here = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu", only_here])
        yield browser
        browser.close()


class Site:
    """A running server, and the command line on its store."""

    def __init__(self, url, operator_token, cli=None):
        self.url, self.operator_token, self.cli = url.removesuffix("/graphql"), operator_token, cli
        self._tokens = {}

    def token(self, name):
        if name not in self._tokens:
            issued = self.ask(f'mutation {{ issueToken(name: "{name}") {{ token }} }}')
            self._tokens[name] = issued["token"]
        return self._tokens[name]

    def ask(self, document, who=None, **variables):
        """The one root field's value, as an account or else as the operator."""
        headers = {"Authorization": f"Bearer {self.token(who) if who else self.operator_token}"}
        body = {"query": document, "variables": variables}
        reply = requests.post(f"{self.url}/graphql", json=body, headers=headers, timeout=PATIENCE_S).json()
        assert "errors" not in reply, reply["errors"]
        (value,) = reply["data"].values()
        return value

    def wait_until_idle(self):
        """Or processing what an earlier test did may change an event under a draft."""

        def is_idle():
            runs = self.ask("{ sequenceRuns(newestFirst: true) { nodes { status } } }")["nodes"]
            is_running = any(run["status"] in ("QUEUED", "RUNNING") for run in runs)
            return not is_running and not any(
                p["lag"] or p["backlog"] for p in self.ask("{ processors { lag backlog } }")
            )

        wait_for(is_idle, 0.3)


class Visitor:
    """One person's browser."""

    def __init__(self, browser, site, width=1280, height=800):
        self.site, self.problems = site, []
        self.context = browser.new_context(viewport={"width": width, "height": height}, base_url=site.url)
        self.context.set_default_timeout(PATIENCE_S * 1000 / 3)
        self.page = self.context.new_page()
        self.page.on("console", lambda line: line.type == "error" and self.problems.append(line.text))
        self.page.on("pageerror", lambda error: self.problems.append(error.stack or error.message))
        self.page.on("request", self._require_own_host)
        self.page.on("websocket", self._require_own_host)

    def _require_own_host(self, request):
        if urlsplit(request.url.removeprefix("blob:")).netloc != urlsplit(self.site.url).netloc:
            self.problems.append(f"a request to {request.url}")

    def open(self, path="/", who=None):
        """As an account, as "operator", or with no token."""
        token = self.site.operator_token if who == "operator" else who and self.site.token(who)
        self.page.goto(f"{path}#token={token}" if token else path)
        return self.page
