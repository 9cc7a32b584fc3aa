"""Slows the disk down for the suite's runs, in a child of this process's blkio cgroup."""

import os
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator

from runner import Bench

SLOW_DISK_BYTES_PER_SECOND = 300_000_000


class CannotThrottle(Exception):
    """The message says why."""


def _own_cgroup() -> Path:
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        if "blkio" in controllers.split(","):
            return Path("/sys/fs/cgroup/blkio" + path)
    raise CannotThrottle("there is no blkio controller of cgroup v1")


def _disk_of(folder: Path) -> str:
    number = folder.stat().st_dev
    device = Path(f"/sys/dev/block/{os.major(number)}:{os.minor(number)}").resolve()
    if not device.exists():
        raise CannotThrottle(f"{folder} is not on one block device")
    whole = device.parent if (device / "partition").exists() else device
    return (whole / "dev").read_text().strip()


@contextmanager
def reads_throttled(bench: Bench, bytes_per_second: int) -> Iterator[None]:
    disk = _disk_of(bench.work)
    try:
        cgroup = Path(tempfile.mkdtemp(prefix="pagehint-bench-", dir=_own_cgroup()))
    except OSError as error:
        raise CannotThrottle(f"cannot make a blkio cgroup: {error}") from error
    try:
        (cgroup / "blkio.throttle.read_bps_device").write_text(f"{disk} {bytes_per_second}")
        bench.launcher = ["sh", "-c", 'echo $$ > "$0" && exec "$@"', str(cgroup / "cgroup.procs")]
        yield
    finally:
        bench.launcher = []
        cgroup.rmdir()
