"""Starting the product as a real process, and waiting for it."""

import subprocess
import time
from contextlib import contextmanager, suppress

import psutil

PATIENCE_S = 180


def wait_for(condition, every_s=0.002):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(every_s)


def assert_gone(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    wait_for(lambda: not any(map(alive, processes)))


@contextmanager
def serving(cli, stop, *options):
    with subprocess.Popen(
        cli.process_arguments("serve", "--port", 0, *options), stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            url, token = (process.stdout.readline().split()[-1] for _ in range(2))
            yield url, token
            children = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(stop)
            assert process.wait(PATIENCE_S) in (0, -stop)
            assert_gone(children)
        finally:
            process.kill()
