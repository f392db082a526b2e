"""One server on a real earthquake, and one browser, for all browser tests."""

import signal

import pytest

from tests.browser.driving import CHROMIUM, Site, Visitor, chromium
from tests.command_line import CommandLine
from tests.processes import serving

ACCOUNTS = {
    "ada": "analyst",
    "bea": "analyst",
    "audrey": "auditor",
    "conrad": "controller",
    "guest": "external",
}
PASSWORD = "a long line of quiet stations"


@pytest.fixture(scope="package")
def site(shared_data, tmp_path_factory):
    """The Gulf of Corinth on 20 January 2010, processed, with an account for each role in ACCOUNTS."""
    if CHROMIUM is None:
        pytest.skip("there is no chromium on PATH")
    folder = shared_data / "waveforms/local-corinth-2010"
    cli = CommandLine(tmp_path_factory.mktemp("browser") / "store")
    cli("run", folder / "20100120T081041.mseed", folder / "stations.xml", folder / "velocity.csv")
    for name, role in ACCOUNTS.items():
        cli("user", "add", name, "--role", role)
    with serving(cli, signal.SIGTERM) as (url, token):
        site = Site(url, token, cli)
        site.ask(
            'mutation($p: String!) { setPassword(name: "ada", password: $p, temporary: false) { name } }',
            p=PASSWORD,
        )
        yield site


@pytest.fixture(scope="package")
def browser(site):
    """After the site: while Playwright's event loop runs, `run` and `query` cannot start theirs."""
    with chromium() as browser:
        yield browser


@pytest.fixture
def visitor(browser, site):
    """The test fails on any console error or request to another host that it leaves in `problems`."""
    visitor = Visitor(browser, site)
    yield visitor
    visitor.context.close()
    assert visitor.problems == []
