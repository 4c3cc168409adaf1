import os
import subprocess
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[2]


def need(is_there, what):
    if not is_there:
        (pytest.fail if "CI" in os.environ else pytest.skip)(f"needs {what}")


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
