"""How much memory this process may fill."""

import os
from pathlib import Path
from typing import NamedTuple


class _LimitFile(NamedTuple):
    """Where one version of Linux's control groups keeps the limit on memory."""

    controller: str
    mount: str
    name: str


_LIMIT_FILES = [
    _LimitFile(controller="", mount="", name="memory.max"),  # Version 2.
    _LimitFile(controller="memory", mount="memory", name="memory.limit_in_bytes"),  # Version 1.
]
_BYTES_PER_FLOAT = 8
_MEGABYTE = 10**6
# Up to this many bytes, the limit is not worth looking up.
_ALWAYS_FITS = 10 * _MEGABYTE


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def _group_limits(file: _LimitFile, group: str) -> list[int]:
    """Return the limits in bytes of a control group and of those above it. Most groups have none."""
    own = Path(group.lstrip("/"))
    texts = [_read(Path("/sys/fs/cgroup", file.mount, folder, file.name)) for folder in [own, *own.parents]]
    return [int(text) for text in texts if text.isdigit()]


def memory_limit() -> int:
    """Return the machine's memory in bytes, or the limit that SLURM or a container sets, if that is less."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for line in _read(Path("/proc/self/cgroup")).splitlines():
        _, controllers, group = line.split(":", 2)
        for file in _LIMIT_FILES:
            if file.controller in controllers.split(","):
                limits += _group_limits(file, group)
    return min(limits)


def check_room(floats: int) -> None:
    """Refuse an array that the system might promise, and then kill the process for filling."""
    needed = _BYTES_PER_FLOAT * floats
    if needed <= _ALWAYS_FITS:
        return
    limit = memory_limit()
    if needed > limit:
        raise MemoryError(
            f"the result would take {needed // _MEGABYTE} MB, "
            f"and this process may use {limit // _MEGABYTE} MB"
        )
