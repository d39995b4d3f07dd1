import signal

import pytest

from flows.cli.main import main

# A shell's background job ignores Ctrl-C, and nohup ignores hang-ups. So would the commands that
# the tests stop. A signal that has a handler here has its default action in them.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)


@pytest.fixture
def cli(capsys):
    """Run a command in this process. Returns its exit code, its output and its notes."""

    def run(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run
