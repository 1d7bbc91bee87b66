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
# The emulated machine is Debian's, whichever system runs the emulator.
DEBIAN_KEYS = Path("/usr/share/keyrings/debian-archive-keyring.gpg")
DEBIAN = f"deb [signed-by={DEBIAN_KEYS}] http://deb.debian.org/debian bookworm main\n"
DEBIANS_PYTHON = "3.11"
SIMULATOR = ("numpy", "scipy", "numba", "loky", "psutil", "threadpoolctl", "tqdm")
A_FEW_GAMES = """
from tests.fixtures.kernel_cases import A_FEW, digests
found = digests(only=A_FEW)
print(*(f"{found[case]} {case}" for case in A_FEW), sep="\\n")
"""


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


def install(packages: list[str]) -> None:
    """With apt, where that takes no password."""
    if packages and shutil.which("apt-get") and os.geteuid() == 0:
        quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        for words in (["update"], ["install", "--yes", "--no-install-recommends", *packages]):
            subprocess.run(["apt-get", "-qq", *words], check=True, env=quiet)


def arm_system(folder: Path) -> Path:
    """Unpack Debian's Python for arm64. apt works in the folder, and leaves this machine alone."""
    root, apt = folder / "system", folder / "apt"
    if root.exists():
        return root
    for name in ("lists/partial", "archives/partial", "no sources"):
        (apt / name).mkdir(parents=True, exist_ok=True)
    (apt / "sources.list").write_text(DEBIAN, encoding="utf-8")
    (apt / "status").touch()
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Dir::Cache": apt,
        "Dir::State": apt,
        "Dir::State::status": apt / "status",
        "Dir::Etc::SourceList": apt / "sources.list",
        "Dir::Etc::SourceParts": apt / "no sources",
    }
    command = ["apt-get", "-qq", *(f"--option={name}={value}" for name, value in settings.items())]
    subprocess.run([*command, "update"], check=True)
    download = ["install", "--download-only", "--yes", "--no-install-recommends"]
    subprocess.run([*command, *download, f"python{DEBIANS_PYTHON}", "libstdc++6"], check=True)
    for package in (apt / "archives").glob("*.deb"):
        subprocess.run(["dpkg-deb", "--extract", package, folder / "unpacking"], check=True)
    return (folder / "unpacking").rename(root)


def arm_wheels(folder: Path) -> Path:
    """What the simulator needs, in the lock's versions."""
    target = folder / "wheels"
    shutil.rmtree(target, ignore_errors=True)
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--only-binary=:all:"]
    command += ["--platform=manylinux2014_aarch64", "--platform=manylinux_2_28_aarch64"]
    command += [f"--python-version={DEBIANS_PYTHON}", f"--target={target}"]
    subprocess.run([*command, "--constraint=.ci/lock.txt", *SIMULATOR], cwd=ROOT, check=True)
    return target


def aarch64() -> None:
    """Play a few games on an emulated ARM processor. They must give the bits that they do here."""
    if not (shutil.which("qemu-aarch64") and DEBIAN_KEYS.exists()):
        install(["qemu-user", "debian-archive-keyring"])
    if not (shutil.which("qemu-aarch64") and DEBIAN_KEYS.exists() and shutil.which("apt-get")):
        raise OSError("it needs apt, and the packages qemu-user and debian-archive-keyring")
    folder = ROOT / "_build" / "wide" / "aarch64"
    system, wheels = arm_system(folder), arm_wheels(folder)
    python = ["qemu-aarch64", "-L", f"{system}", f"{system}/usr/bin/python{DEBIANS_PYTHON}"]
    env = os.environ | {"PYTHONPATH": str(wheels), "OPENBLAS_NUM_THREADS": "1"}
    # The emulator shows this machine's /proc/cpuinfo, so Numba must not look for the processor.
    env |= {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    env |= {"NUMBA_CACHE_DIR": str(folder / "cache")}
    script = "from mgcore import machine; assert machine.IS_ARM" + A_FEW_GAMES
    there = subprocess.check_output([*python, "-c", script], cwd=ROOT, env=env, text=True)
    here = subprocess.check_output([sys.executable, "-c", A_FEW_GAMES], cwd=ROOT, text=True)
    print(f"On AArch64:\n{there}\nOn {platform.machine()}:\n{here}")
    if there != here:
        raise OSError("the two processors gave different results")


def marked() -> None:
    # The tests of a browser that stays missing are skipped.
    install([package for name, package in BROWSERS.items() if not shutil.which(name)])
    subprocess.run(["make", "book"], cwd=ROOT, check=True)  # the browser runs its chapters
    pytest(Path(sys.prefix), "-m", "wide", "tests")


PARTS = {part.__name__: part for part in (haswell, generic, aarch64, lowest, marked)}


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
