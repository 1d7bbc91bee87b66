"""Test on what other people have: other processors, other Pythons, and the oldest packages.

    python .ci/wide.py [PART...]

A part that cannot run on this machine fails, and says why. The environments stay in _build/wide.
"""

from __future__ import annotations

import os
import platform
import re
import shutil
import subprocess
import sys
import time
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PINNED = ["--requirement", "requirements.txt"]  # and so the lock, which it refers to
TEST_TOOLS = ("pytest", "pytest-timeout", "pytest-xdist", "nbval", "hypothesis")
BROWSERS = {"firefox": "firefox-esr", "WebKitWebDriver": "webkit2gtk-driver", "Xvfb": "xvfb"}
# All whose numbers could depend on the processor.
NUMERICAL = ("-m", "not wide and not browser", "tests/library", "tests/chapters", "book")
COLAB = {"ipywidgets": "7.7.1"}


def lowest_versions() -> list[str]:
    """The lower bounds of pyproject.toml as pins, and what the tests themselves need.

    The lock cannot hold here, since old releases need old dependencies.
    """
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    bounds = project["dependencies"] + project["optional-dependencies"]["dask"]
    lowest = dict(re.findall(r"^(\S+)>=([\d.]+)", "\n".join(bounds), re.M)) | COLAB
    pins = (ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    tools = [pin for pin in pins if pin.partition("==")[0] in TEST_TOOLS]
    return [f"{name}=={version}" for name, version in lowest.items()] + tools


def environment(name: str, pythons: str, packages: list[str]) -> Path:
    folder = f"_build/wide/{name}"
    command = [".ci/environment", folder, pythons, *packages, "--editable", "."]
    subprocess.run(["bash", *command], cwd=ROOT, check=True, env=os.environ | {"PYTHON": ""})
    return ROOT / folder


def processor(blas: str, numba: str, features: str) -> dict[str, str]:
    if platform.machine().lower() not in ("x86_64", "amd64"):
        raise OSError(f"only an x86-64 processor can stand in for {blas}")
    return {"OPENBLAS_CORETYPE": blas, "NUMBA_CPU_NAME": numba, "NUMBA_CPU_FEATURES": features}


def pytest(folder: Path, *arguments: str, **variables: str) -> None:
    python, path = folder / "bin" / "python", f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"
    env = os.environ | variables | {"PATH": path, "OPENBLAS_NUM_THREADS": "1"}
    subprocess.run([python, __file__, "--report"], cwd=ROOT, check=True, env=env)
    parallel = ["--numprocesses=auto", "--dist=loadfile"]
    subprocess.run([python, "-m", "pytest", *parallel, *arguments], cwd=ROOT, check=True, env=env)


def report() -> None:
    """Say what the tests will run on, and fail if the BLAS is not the one asked for."""
    import numba
    import numpy
    import scipy.linalg
    from threadpoolctl import threadpool_info

    target = os.environ.get("NUMBA_CPU_NAME", "native")
    kernels = {pool["architecture"] for pool in threadpool_info() if "architecture" in pool}
    print(f"Python {platform.python_version()}, BLAS {kernels}, target {target}")
    print(*(f"{module.__name__} {module.__version__}" for module in (numpy, scipy, numba)))
    if (wanted := os.environ.get("OPENBLAS_CORETYPE")) and kernels != {wanted}:
        sys.exit(f"The BLAS does not use the kernel {wanted}")


def haswell() -> None:
    machine = processor("Haswell", "haswell", "+avx2,+fma,+bmi2,+popcnt")
    pytest(environment("haswell", "3.13", PINNED), *NUMERICAL, **machine)


def generic() -> None:
    machine = processor("Sandybridge", "generic", "")
    folder = environment("generic", "3.12 3.11 3.13", PINNED)
    pytest(folder, *NUMERICAL, **machine)


def lowest() -> None:
    pytest(environment("lowest", "3.11", lowest_versions()), "--library", "tests")


def other_browsers() -> None:
    """Install those that are missing, where that takes no password. Elsewhere their tests skip."""
    missing = [package for name, package in BROWSERS.items() if not shutil.which(name)]
    if missing and shutil.which("apt-get") and os.geteuid() == 0:
        quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        for words in (["update"], ["install", "--yes", "--no-install-recommends", *missing]):
            subprocess.run(["apt-get", "-qq", *words], check=True, env=quiet)


def marked() -> None:
    other_browsers()
    subprocess.run(["make", "book"], cwd=ROOT, check=True)  # the browser runs its chapters
    pytest(Path(sys.prefix), "-m", "wide", "tests")


PARTS = {part.__name__: part for part in (haswell, generic, lowest, marked)}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(PARTS):
        sys.exit(f"There is no part {min(unknown)!r}. The parts are {', '.join(PARTS)}.")
    verdicts = dict.fromkeys(PARTS, "not asked for")
    for name in names or PARTS:
        print(f"\n{name}", flush=True)
        start = time.monotonic()
        try:
            PARTS[name]()
            verdicts[name] = f"passed in {time.monotonic() - start:.0f} s"
        except (OSError, subprocess.CalledProcessError) as error:
            verdicts[name] = f"FAILED: {error}"
    print("", *(f"{name:<8} {verdict}" for name, verdict in verdicts.items()), sep="\n")
    return any(verdict.startswith("FAILED") for verdict in verdicts.values())


if __name__ == "__main__":
    if sys.argv[1:] == ["--report"]:
        report()
    else:
        sys.exit(main(sys.argv[1:]))
