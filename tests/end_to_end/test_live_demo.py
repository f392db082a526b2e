import re
import signal
import subprocess
import threading

import pytest

from tests.command_line import CommandLine


@pytest.mark.long
def test_the_live_demo_finds_simulated_events_through_cd11_and_leaves_no_receiver_behind(tmp_path):
    cli = CommandLine(tmp_path)
    arguments = cli.process_arguments("demo", "--live", "--port", 0)
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        deadline = threading.Timer(600, process.kill)
        deadline.start()
        try:
            found = (
                re.search(r"(evt-\w+) +\(simulated M .*, (\S+) km away", line) for line in process.stdout
            )
            assert any(match and float(match[2]) < 10 for match in found)
        finally:
            process.send_signal(signal.SIGINT)
            said = process.communicate()[1]
            deadline.cancel()
    assert process.returncode == 0
    assert "SIMULATED DATA" in said and "Traceback" not in said
    assert '"S001"' not in cli("config", "get", "acquisition").stdout


def test_the_live_demo_keeps_out_of_a_store_with_other_data(tmp_path, network):
    cli = CommandLine(tmp_path)
    cli("import", network)
    assert "another network" in cli("demo", "--live", "--port", 0, status=1).stderr
