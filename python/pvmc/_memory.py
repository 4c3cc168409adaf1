"""How much memory this process may fill."""

import os
from pathlib import Path

# For versions 2 and 1 of Linux's control groups: the controller's name, its folder and the file of the limit.
_LIMIT_FILES = [("", "", "memory.max"), ("memory", "memory", "memory.limit_in_bytes")]
_ALWAYS_FITS = 10**7


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def memory_limit() -> int:
    """Return the machine's memory in bytes, or the limit that SLURM or a container sets, if that is less."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for line in _read(Path("/proc/self/cgroup")).splitlines():
        _, controllers, group = line.split(":", 2)
        for controller, mount, name in _LIMIT_FILES:
            if controller in controllers.split(","):
                own = Path(group.lstrip("/"))
                texts = [_read(Path("/sys/fs/cgroup", mount, folder, name)) for folder in [own, *own.parents]]
                limits += [int(text) for text in texts if text.isdigit()]
    return min(limits)


def check_room(floats: int) -> None:
    """Refuse an array that the system might promise, and then kill the process for filling."""
    if 8 * floats > _ALWAYS_FITS and 8 * floats > (limit := memory_limit()):
        raise MemoryError(
            f"the result would take {8 * floats // 10**6} MB, and this process may use {limit // 10**6} MB"
        )
