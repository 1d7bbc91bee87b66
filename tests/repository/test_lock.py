"""The locks pin all that the requirements pull in, and the workflows name what they run on."""

import re
import tomllib
from importlib import metadata

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from book._tools.course import kit
from tests.fixtures.places import ROOT

BOOK, KIT = ROOT / "requirements.txt", kit.MARKING / "requirements.txt"
SYSTEMS = [
    {"sys_platform": platform, "platform_machine": machine, "os_name": family}
    | {"python_version": python, "python_full_version": f"{python}.{patch}"}
    for platform, machine, family in [
        ("linux", "x86_64", "posix"),
        ("linux", "aarch64", "posix"),
        ("darwin", "arm64", "posix"),
        ("darwin", "x86_64", "posix"),
        ("win32", "AMD64", "nt"),
    ]
    for python, patch in [("3.11", 2), ("3.11", 9), ("3.12", 0), ("3.13", 0)]
]
pytestmark = pytest.mark.skipif(
    "pytest==" not in BOOK.read_text("utf-8"), reason="the weekly job has dropped the pins"
)


def applying(lines, system):
    wanted = (Requirement(line) for line in lines)
    return [need for need in wanted if not need.marker or need.marker.evaluate(system)]


def listed(path):
    lines = (line.partition("#")[0].strip() for line in path.read_text("utf-8").splitlines())
    return [line for line in lines if line and not line.startswith("--constraint")]


def lock_of(requirements):
    named = re.findall(r"^--constraint (\S+)$", requirements.read_text("utf-8"), re.M)
    assert len(named) == 1, f"{requirements.name} refers to no lock"
    return requirements.parent / named[0]


def locked(requirements, system):
    pins = applying(listed(lock_of(requirements)), system)
    versions = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(versions) == len(pins)
    return versions


@pytest.mark.parametrize("requirements", [BOOK, KIT], ids=["book", "kit"])
def test_a_lock_meets_its_requirements_on_every_system(requirements):
    library = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for system in SYSTEMS:
        versions = locked(requirements, system)
        for need in applying(listed(requirements) + library["dependencies"], system):
            version = versions.get(canonicalize_name(need.name))
            assert version and version in need.specifier, f"Run `make lock`: {need} on {system}"


@pytest.mark.parametrize("requirements", [BOOK, KIT], ids=["book", "kit"])
def test_a_lock_holds_only_exact_versions_and_no_address(requirements):
    lock = lock_of(requirements)
    assert all(re.fullmatch(r"[a-z0-9-]+==[\w.]+( ; .*)?", line) for line in listed(lock))
    assert "/" not in lock.read_text("utf-8")


def test_the_kit_marks_with_the_versions_of_the_book():
    for system in SYSTEMS:
        book, kit = locked(BOOK, system), locked(KIT, system)
        assert "numpy" in kit and {name: book.get(name, kit[name]) for name in kit} == kit


def test_all_that_is_pulled_in_here_has_its_locked_version():
    versions, waiting, seen = locked(BOOK, {}), applying(listed(BOOK), {}), set()
    while waiting:
        need = waiting.pop()
        name = canonicalize_name(need.name)
        for extra in {"", *need.extras}:
            if (name, extra) not in seen:
                seen.add((name, extra))
                assert metadata.version(name) == versions.get(name), name
                waiting += applying(metadata.requires(name) or [], {"extra": extra})
    assert {name for name, _ in seen} == set(versions)


def test_workflows_name_their_runners_and_test_pull_requests():
    texts = {path.stem: path.read_text("utf-8") for path in ROOT.glob(".github/workflows/*")}
    assert [name for name, text in texts.items() if "-latest" in text] == []
    pages = yaml.safe_load(texts["pages"])
    assert "pull_request" in pages[True]  # YAML reads the key "on" as True
    assert "pull_request" in pages["jobs"]["deploy"]["if"]
