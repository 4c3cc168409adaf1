import os
import signal
import subprocess
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[2]


def need(is_there, what):
    """Skip a test that lacks something it needs, or fail it in CI, where nothing may be missing."""
    if is_there:
        return
    if "CI" in os.environ:
        pytest.fail(f"needs {what}")
    pytest.skip(f"needs {what}")


@pytest.fixture(autouse=True)
def heed_ctrl_c():
    """A shell's background job starts with SIGINT ignored, and a test of Ctrl-C would then never end."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def binary():
    path = Path(os.environ.get("PVMC_BINARY", SOURCE / "target/release/pvmc-mpi"))
    need(path.exists(), f"{path}, which scripts/test builds")
    return path


@pytest.fixture
def command(binary, tmp_path):
    """Run pvmc-mpi in a fresh folder, and return what it prints."""

    def run(*words):
        return subprocess.run(
            [binary, *map(str, words)], cwd=tmp_path, check=True, capture_output=True, text=True
        ).stdout

    return run
