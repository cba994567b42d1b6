"""The GIL, progress and Ctrl-C. The work here has no end, so a test that returns has stopped it."""

import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import lithoray
from surveys import BLOCKS, COMMAND, succeed, wells

ENDLESS = {"invert.solver": "art", "invert.iterations": 10**7, "invert.tolerance": 0}


def test_other_threads_run_meanwhile_and_ctrl_c_leaves_the_folder_as_it_was() -> None:
    picks, solving = wells(60), threading.Event()
    lithoray.run(picks=picks, settings=BLOCKS, stage="invert", out="out")
    before = {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}

    def interrupt() -> None:
        solving.wait()
        signal.raise_signal(signal.SIGINT)

    def watch(task: str, done: int, steps: int) -> None:
        if 0 < done < steps and steps >= 10**7:
            solving.set()

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        lithoray.run(picks=picks, settings=BLOCKS | ENDLESS, out="out", progress=watch)
    assert {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()} == before
    # Were the work still going on, this would wait for its lock, and warn of that.
    assert lithoray.run(picks=picks, settings=BLOCKS, stage="invert", out="out").summary["invert"]["solver"] == "lsqr"


def test_the_gil_is_free_between_reports() -> None:
    turns, wanted = [], threading.Event()
    helper = threading.Thread(target=lambda: wanted.wait() and turns.append(1), daemon=True)
    helper.start()
    reports = []

    def watch(*_: object) -> None:
        reports.append(1)
        wanted.set()
        if turns or len(reports) > 100:
            raise ZeroDivisionError

    # Python itself would now never hand the GIL to the helper.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e3)
    try:
        with pytest.raises(ZeroDivisionError):
            lithoray.solve([[1.0], [2.0]], [1, 1], method="art", tolerance=0, iterations=10**15, progress=watch)
    finally:
        sys.setswitchinterval(interval)
    assert turns and len(reports) <= 100


def test_a_notebook_gets_a_bar_that_is_cleared_on_ctrl_c() -> None:
    script = """
import sys, lithoray
sys.modules["ipykernel"] = sys
try:
    lithoray.solve([[1.0], [2.0]], [1, 1], method="art", tolerance=0, iterations=10**15)
except KeyboardInterrupt:
    print("stopped")
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        assert child.stderr.read(8) == b"\rsolving"
        child.send_signal(signal.SIGINT)
        assert child.stdout.read() == b"stopped\n" and child.stderr.read().endswith(b"  \r")


def test_ctrl_c_ends_the_command() -> None:
    wells(60).to_csv("picks.csv", index=False)
    succeed("init", "picks.csv")
    flags = [f"--set={key}={value}" for key, value in (ENDLESS | {"invert.lambda": 5}).items()]
    with subprocess.Popen([COMMAND, "invert", "experiment.toml", *flags]) as child:
        while not any(Path("cache").glob("matrix/*.bin")):
            with pytest.raises(subprocess.TimeoutExpired):
                child.wait(0.05)
        child.send_signal(signal.SIGINT)
        assert child.wait() == -signal.SIGINT
