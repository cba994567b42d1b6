"""What the benchmarks and checks share: a scratch folder, the binary, timing, and the table of results.

LITHORAY_BIN names the binary, LITHORAY_DATA_MIRROR the folder of public data, and
LITHORAY_BENCH_ROUNDS how often each side runs.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("LITHORAY_BIN", CHECKOUT / "target/release/lithoray")).resolve()
DATA = Path(os.environ.get("LITHORAY_DATA_MIRROR", CHECKOUT / "data")).resolve()
ROUNDS = int(os.environ.get("LITHORAY_BENCH_ROUNDS", "5"))
THREADS = 2


@dataclass
class Run:
    """One finished command."""

    folder: Path
    summary: dict[str, Any]
    seconds: float
    peak_bytes: int

    def artifact_bytes(self, stage: str) -> int:
        return (self.folder.parent / "cache" / self.summary["stages"][stage]["artifact"]).stat().st_size

    def stage_seconds(self, *stages: str) -> float:
        return sum(self.summary["stages"][stage]["seconds"] for stage in stages)


class Sandbox:
    """A working folder with its own cache, deleted at the end of a `with` block."""

    def __enter__(self) -> "Sandbox":
        self._folder = tempfile.TemporaryDirectory(prefix="lithoray-")
        self.path = Path(self._folder.name)
        return self

    def __exit__(self, *_: object) -> None:
        self._folder.cleanup()

    def write(self, name: str, text: str) -> Path:
        (self.path / name).write_text(text, encoding="utf-8")
        return self.path / name

    def pipeline(self, name: str, variants: bool = False) -> Path:
        """Copies a shipped pipeline here, with its data read from DATA."""
        text = (CHECKOUT / "pipelines" / f"{name}.toml").read_text(encoding="utf-8")
        text = text if variants else text.split("\n[[variants]]")[0]
        return self.write(f"{name}.toml", text.replace('"../data/', f'"{DATA}/'))

    def forget(self, *kinds: str) -> None:
        """Deletes the cached artifacts of these kinds, or of all, so that they are built again."""
        for kind in kinds or ("*",):
            for file in self.path.glob(f"cache/{kind}/*.bin"):
                file.unlink()

    def run(
        self,
        *words: object,
        out: str = "out",
        launcher: tuple[str, ...] = (),
        threads: int = THREADS,
        binary: Path = BINARY,
    ) -> Run:
        """Runs `lithoray WORDS --out OUT`, which must succeed."""
        options = ["--out", out, "--cache", "cache", "--threads", str(threads), "--quiet"]
        # A child of this process would count this process's memory as its own; one of `time` does not.
        command = ["time", "-o", "peak", "-f", "%M", *launcher, str(binary), *map(str, words), *options]
        started = time.perf_counter()
        done = subprocess.run(command, cwd=self.path, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - started
        check(done.returncode == 0, f"{' '.join(command)} failed:\n{done.stderr}")
        summary = json.loads((self.path / out / "summary.json").read_text(encoding="utf-8"))
        return Run(self.path / out, summary, seconds, 1024 * int((self.path / "peak").read_text()))


def settings(values: dict[str, object]) -> list[str]:
    """The `--set` flags for these dotted keys."""
    return [word for key, value in values.items() for word in ("--set", f"{key}={json.dumps(value)}")]


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def rested(side: Callable[[], float]) -> float:
    """Waits first, for the threads of OpenBLAS spin on after their work and would take a core from the next side."""
    time.sleep(0.3)
    return side()


def compare(
    work: str, peer: str, theirs: Callable[[], float], ours: Callable[[], float], target: float, rounds: int = ROUNDS
) -> float:
    """Runs both sides in turn, each returning its seconds. Prints the medians and returns their ratio."""
    pairs = [(rested(theirs), rested(ours)) for _ in range(min(rounds, ROUNDS))]
    their_time, our_time = (statistics.median(side) for side in zip(*pairs, strict=True))
    ratio = their_time / our_time
    verdict = "" if ratio >= target else " MISSED"
    note(f"{work}: {peer} {their_time:.4g} s, lithoray {our_time:.4g} s, {ratio:.1f} x (target {target:g}){verdict}")
    return ratio


def note(line: str) -> None:
    print(line, flush=True)


def check(holds: object, claim: str) -> None:
    """Ends with status 1 unless `holds`."""
    if not holds:
        sys.exit(f"FAILED: {claim}")
