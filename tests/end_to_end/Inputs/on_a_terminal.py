"""Runs pagehint run in a terminal of eight rows, and prints what can be seen there."""

import subprocess
import time
from pathlib import Path

PROGRAM = """await() { until [ -e $1 ]; do sleep 0.05; done; }
await print; seq 30; printf half
await keys; stty -icanon; printf '\\033[?1049h'
await end; printf '\\033[?1049l'; stty icanon
"""


def tmux(*arguments):
    return subprocess.check_output(["tmux", "-S", "socket", "-f", "/dev/null", *arguments],
                                   text=True)


def screen():
    return tmux("capture-pane", "-p")


def status_lines():
    return screen().count("pagehint: waiting")


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit(screen())
        time.sleep(0.05)


def enter(command):
    tmux("send-keys", command, "Enter")


def watch():
    run = "pagehint run --limit 64M --enforce runtime --output summary"
    enter(f"{run} -- sh program")
    wait_for(status_lines)
    Path("print").touch()
    wait_for(lambda: "half" in screen())
    print("running", screen(), sep="\n", end="")
    history = tmux("capture-pane", "-p", "-S", "-").splitlines()

    tmux("send-keys", "C-z")
    wait_for(lambda: "Stopped" in screen())
    print(f"suspended, with {status_lines()} status lines")
    enter("fg; touch ended")
    wait_for(status_lines)
    print("resumed")

    Path("keys").touch()
    wait_for(lambda: not status_lines())
    time.sleep(1.2)
    print(f"reading keys, with {status_lines()} status lines")
    Path("end").touch()
    wait_for(Path("ended").exists)
    region = tmux("display-message", "-p", "#{scroll_region_upper} to #{scroll_region_lower}")
    print(f"ended, with {status_lines()} status lines, and rows {region.strip()} scroll")
    if history[-32:-1] == [*map(str, range(1, 31)), "half"]:
        print("the output is whole")

    enter(f"{run} --no-status -- sh -c 'sleep 1.5; touch slept; sleep 60'")
    wait_for(Path("slept").exists)
    print(f"with --no-status, {status_lines()} status lines")


Path("program").write_text(PROGRAM)
tmux("new-session", "-d", "-x", "100", "-y", "8", "bash", "--norc")
try:
    watch()
finally:
    tmux("kill-server")
