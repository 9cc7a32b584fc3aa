"""Usage: watch_shares.py SWEEPER. Starts and kills jobs in a limit of 192 MiB, and watches top."""

import json
import signal
import subprocess
import sys
import time

MIB = 1 << 20


def await_jobs(what, holds):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        seen = subprocess.check_output(["pagehint", "top", "--json", "-d", "0.2"])
        jobs = json.loads(seen)["jobs"]
        if holds(jobs):
            return jobs
    sys.exit(f"never true that {what}: {jobs}")


def each_has(count, least, most):
    return lambda jobs: len(jobs) == count and all(
        least * MIB < job[field] < most * MIB
        for job in jobs for field in ("budget_bytes", "resident_bytes"))


def start():
    return subprocess.Popen([sys.argv[1], "300", "1000000"])


first = start()
await_jobs("one job has it all", each_has(1, 135, 192))
others = [start(), start()]
await_jobs("three have a third each", each_has(3, 40, 64))
await_jobs("all are reading", lambda jobs: all(job["read_bytes_per_second"] for job in jobs))
subprocess.run(["pagehint", "top", "-d", "0.5"], check=True)
for job in others:
    job.send_signal(signal.SIGSTOP)
await_jobs("the stopped hold nothing back", lambda jobs: any(
    job["pid"] == first.pid and job["budget_bytes"] > 135 * MIB for job in jobs))
for job in others:
    job.send_signal(signal.SIGCONT)
await_jobs("they get their parts again", each_has(3, 40, 64))
for job in others:
    assert job.poll() is None
    job.kill()
(left,) = await_jobs("their shares return", each_has(1, 135, 192))
assert left["pid"] == first.pid and 0 <= left["stall_share"] <= 1
first.kill()
await_jobs("none is left", lambda jobs: not jobs)
