"""A real server with TLS, and a stock client over HTTPS and a secure WebSocket."""

import asyncio
import signal
import ssl
import subprocess

import httpx2
from gql import Client, gql
from gql.transport.websockets import WebsocketsTransport

from benchmarks.certificates import write_certificate
from tests.command_line import CommandLine


def test_serving_with_tls(tmp_path):
    cli, (certificate, key) = CommandLine(tmp_path / "store"), write_certificate(tmp_path)
    cli("user", "add", "aud", "--role", "auditor")
    headers = {"Authorization": f"Bearer {cli('token', 'aud').stdout.strip()}"}
    trust = ssl.create_default_context(cafile=certificate)
    options = "--tls-cert", certificate, "--tls-key", key, "--server-name", "localhost", "--no-operator-token"
    with subprocess.Popen(
        cli.process_arguments("serve", "--port", 0, *options), stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            url, link = (server.stdout.readline().split()[-1] for _ in range(2))
            assert link == url.removesuffix("graphql")
            with httpx2.Client(verify=trust, trust_env=False, timeout=120) as http:
                reply = http.post(url, json={"query": "{ me { actor } }"}, headers=headers)
            assert reply.json() == {"data": {"me": {"actor": "user:aud"}}}
            transport = WebsocketsTransport(
                url.replace("https", "wss"),
                ssl=trust,
                init_payload=headers,
                connect_timeout=120,
                ack_timeout=120,
                connect_args={"proxy": None},
            )
            client = Client(transport=transport, execute_timeout=120)
            assert asyncio.run(client.execute_async(gql("{ position }"))) == {"position": 2}
            server.send_signal(signal.SIGINT)
            assert server.communicate(timeout=120)[0] == ""
        finally:
            server.kill()
    noted = [(row["kind"], row["detail"] or row["actor"]) for row in cli.rows("security-log")]
    assert noted == [("server", "started"), ("access", "user:aud"), ("server", "stopped")]


def test_unsafe_or_unusable_settings_are_refused_before_a_store_is_made(tmp_path):
    cli, (certificate, _) = CommandLine(tmp_path / "store"), write_certificate(tmp_path)
    assert "in the clear" in cli("serve", "--host", "0.0.0.0", status=1).stderr
    assert "private key" in cli("serve", "--tls-cert", certificate, status=1).stderr
    assert "--tls-cert" in cli("serve", "--tls-key", certificate, status=2).stderr
    assert "--oidc-audience" in cli("serve", "--oidc-issuer", "http://127.0.0.1", status=2).stderr
    assert not cli.folder.exists()
