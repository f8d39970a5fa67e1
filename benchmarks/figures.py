"""A measured figure beside its target."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from subprocess import PIPE

KURAIN = Path(sys.executable).with_name("kurain")
# A child's peak memory starts from its parent's, so a small process stands between this one and the command.
LAUNCHER = (
    "import resource, subprocess, sys, time; start = time.perf_counter(); subprocess.run(sys.argv[1:], check=True); "
    "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, sep='\\n')"
)


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    at_most: float
    unit: str
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.value <= self.at_most

    def __str__(self) -> str:
        verdict = "met" if self.met else "MISSED"
        return f"{self.name}: {self.value:.2f} {self.unit} (target {self.at_most:g}, {verdict}) {self.detail}".rstrip()


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


@dataclass(frozen=True)
class Cost:
    seconds: float
    memory_gb: float
    output: str


def cost_of(*command: str | Path, variables: Mapping[str, str] | None = None) -> Cost:
    """Of a command in a process of its own, start-up included."""
    done = subprocess.run([sys.executable, "-S", "-c", LAUNCHER, *command], env=variables, stdout=PIPE, check=True)
    *output, taken_s, peak = done.stdout.decode().splitlines()
    return Cost(float(taken_s), int(peak) / (1e9 if sys.platform == "darwin" else 1e9 / 1024), "\n".join(output))
