"""Where the browser edition's files come from, and what the build does without them.

The package index here is a folder, and Pyodide's release a server on this machine.
"""

import os
import re
import subprocess
import sys
import venv
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from book._tools.browser_edition import bytecode, python, runtime
from book._tools.browser_edition.serve import serve
from book._tools.site import extension
from tests.fixtures.browsing import unavailable
from tests.fixtures.places import ROOT
from tests.fixtures.small_book import write_small_book

CORE, PURE = "pyodide.asm.wasm", "pure-1.0-py3-none-any.whl"


def write_wheel(folder, name, members):
    with zipfile.ZipFile(folder / f"{name}-1.0-py3-none-any.whl", "w") as wheel:
        about = f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n"
        members = {
            f"{name}-1.0.dist-info/METADATA": about,
            f"{name}-1.0.dist-info/WHEEL": "Wheel-Version: 1.0\nTag: py3-none-any\n",
        } | members
        for member, content in members.items():
            wheel.writestr(member, content)
    return folder / f"{name}-1.0-py3-none-any.whl"


@pytest.fixture
def sources(tmp_path, monkeypatch):
    """Three sources that hold only the pure wheel, on the index, and an empty cache."""
    folders = {name: tmp_path / name for name in ("named", "index", "release", "cache")}
    for folder in folders.values():
        folder.mkdir()
    pure = write_wheel(folders["index"], "pure", {}).read_bytes()
    lock = runtime.read_lock() | {
        "carrier": {"requirement": "carrier==1.0", "folder": "inside/"},
        "files": {
            CORE: {"origin": "pyodide", "sha256": runtime.sha256(b"right")},
            PURE: {"origin": "index", "sha256": runtime.sha256(pure)},
        },
    }
    for name in [name for name in os.environ if name.startswith("PIP_")] + ["CI"]:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)  # it would come before XDG_CACHE_HOME
    with serve(folders["release"]) as host:
        for name, value in {
            "PIP_CONFIG_FILE": os.devnull,
            "PIP_NO_INDEX": "1",
            "PIP_FIND_LINKS": folders["index"],
            "XDG_CACHE_HOME": folders["cache"],
            "no_proxy": "127.0.0.1",
            runtime.FOLDER_VARIABLE: folders["named"],
            runtime.RELEASE_VARIABLE: host.url,
        }.items():
            monkeypatch.setenv(name, str(value))

        def offer(source, content):
            if source == "index":
                write_wheel(folders["index"], "carrier", {f"inside/{CORE}": content})
            else:
                (folders[source] / CORE).write_bytes(content)

        yield SimpleNamespace(
            **folders,
            lock=lock,
            offer=offer,
            fetch=lambda: runtime.fetch(lock, spare=tmp_path / "spare"),
        )


ORDER = ["named", "index", "release"]


@pytest.mark.parametrize("first", ORDER)
def test_the_first_source_that_has_a_file_gives_it(sources, first):
    sources.offer(first, b"right")
    for later in ORDER[ORDER.index(first) + 1 :]:
        sources.offer(later, b"wrong")
    cache = sources.fetch()
    assert (cache / CORE).read_bytes() == b"right"
    assert sorted(path.name for path in cache.iterdir()) == [PURE, CORE]


@pytest.mark.parametrize("first", ORDER)
def test_a_wrong_hash_is_an_error_and_is_not_kept(sources, first):
    sources.offer(first, b"wrong")
    for later in ORDER[ORDER.index(first) + 1 :]:
        sources.offer(later, b"right")
    with pytest.raises(runtime.WrongHash, match=f"{CORE} from .* {runtime.sha256(b'wrong')}"):
        sources.fetch()
    assert list(sources.cache.rglob(f"{CORE}*")) == []


def test_the_cache_needs_no_source_and_mends_itself(sources):
    sources.offer("named", b"right")
    cache = sources.fetch()
    (cache / CORE).write_bytes(b"rig")
    assert (sources.fetch() / CORE).read_bytes() == b"right"
    (sources.index / PURE).unlink()
    (sources.named / CORE).unlink()
    assert sources.fetch() == cache
    sources.offer("named", b"wrong")
    with pytest.raises(runtime.WrongHash):
        sources.fetch()


def test_a_cache_that_cannot_be_written_is_done_without(sources):
    sources.offer("named", b"right")
    sources.cache.rmdir()
    sources.cache.touch()
    assert sources.fetch().name == "spare"


def test_pyodides_own_build_of_a_pure_wheel_is_passed_over(sources):
    sources.offer("named", b"right")
    (sources.named / PURE).write_bytes(b"rebuilt")
    sources.lock["files"][PURE]["namesake"] = runtime.sha256(b"rebuilt")
    assert (sources.fetch() / PURE).read_bytes() == (sources.index / PURE).read_bytes()


def test_a_folder_that_is_not_there_is_an_error(sources):
    sources.named.rmdir()
    with pytest.raises(ValueError, match=f"{runtime.FOLDER_VARIABLE} must name a folder"):
        sources.fetch()


WITHOUT_PIP = """
import importlib.util, pathlib, sys
from book._tools.common import library_wheel
from book._tools.browser_edition import runtime
assert importlib.util.find_spec("pip") is None
folder = pathlib.Path(sys.argv[1])
library_wheel.build(folder)
runtime.pip_download(["pure==1.0"], runtime.read_lock(), folder)
"""


@pytest.mark.wide
def test_an_environment_without_pip_gets_and_builds_its_wheels(sources, tmp_path):
    venv.create(tmp_path / "bare", symlinks=True)
    (packages,) = (tmp_path / "bare" / "lib").glob("*/site-packages")
    for path in Path(pytest.__file__).parents[1].iterdir():
        if path.name != "pip" and not path.name.startswith("pip-"):
            (packages / path.name).symlink_to(path)
    command = [tmp_path / "bare" / "bin" / "python", "-c", WITHOUT_PIP, sources.named]
    subprocess.run(command, cwd=ROOT, check=True)
    assert sorted(path.name.split("-")[0] for path in sources.named.iterdir()) == ["mgcore", "pure"]


def test_without_a_working_node_there_is_no_bytecode_and_the_build_says_so(tmp_path, caplog):
    (tmp_path / "python_stdlib.zip").touch()  # and no Pyodide, so Node fails
    assert bytecode.archive(tmp_path, []) is None
    assert "will start more slowly" in caplog.text


def test_the_lock_pins_all_that_it_uses():
    lock = runtime.read_lock()
    used = [*lock["core"], *lock["application"].values()]
    used += [entry["file_name"] for entry in lock["packages"].values()]
    assert sorted(used) == sorted(lock["files"])
    assert all(re.fullmatch("[0-9a-f]{64}", pin["sha256"]) for pin in lock["files"].values())
    needed = {name for entry in lock["packages"].values() for name in entry["depends"]}
    assert needed <= lock["packages"].keys()


@pytest.mark.parametrize("need", ["numba", "numpy>=99"])
def test_a_dependency_that_the_browser_lacks_stops_the_build(tmp_path, need):
    about = f"Name: mgcore\nVersion: 1.0\nRequires-Dist: {need}\n"
    wheel = write_wheel(tmp_path, "mgcore", {"mgcore-1.0.dist-info/METADATA": about})
    with pytest.raises(ValueError, match=f"mgcore needs {need}"):
        python._check_needs(wheel, runtime.read_lock()["packages"])


def small_book(root, *options, welcome="", **variables):
    if not (root / "book").exists():
        write_small_book(root, welcome)
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    done = subprocess.run(
        [*command, str(root), "--warningiserror", *options],
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    pages = "".join(p.read_text(encoding="utf-8") for p in root.glob("_build/*html/book/*.html"))
    return done.returncode, done.stdout + done.stderr, pages


@pytest.mark.wide
def test_with_no_source_the_book_builds_without_links_and_says_why(sources, tmp_path):
    status, said, pages = small_book(tmp_path / "small")
    assert status == 0, said
    assert "Finished one.ipynb" in said and "Finished unlisted" not in said
    assert "has no browser edition" in said and "Pyodide's release: HTTP Error 404" in said
    assert "mg-run" not in pages and not (tmp_path / "small/_build/html/lite").exists()
    # The other ways to run a chapter.
    assert "colab.research.google.com/github/someone/something/blob/main/book/one.ipynb" in pages
    assert "mybinder.org/v2/gh/someone/something/main" in pages


@pytest.mark.wide
@pytest.mark.skipif(sys.platform == "darwin", reason="Chrome is found there without the PATH")
def test_with_no_chromium_the_book_builds_with_the_kit_and_no_pdf(sources, tmp_path):
    nowhere = {"PATH": str(tmp_path), "PLAYWRIGHT_BROWSERS_PATH": str(tmp_path)}
    status, said, pages = small_book(tmp_path / "small", welcome="```{downloads}\n```", **nowhere)
    assert status == 0 and "has no PDF" in said, said
    assert "downloads/mgcore-course.zip" in pages and "downloads/mgcore.pdf" not in pages
    assert zipfile.is_zipfile(tmp_path / "small/_build/html/downloads/mgcore-course.zip")


@pytest.mark.wide
def test_with_no_source_continuous_integration_fails(sources, tmp_path):
    status, said, _ = small_book(tmp_path / "small", CI="true")
    assert status != 0 and "were in no source" in said


@pytest.mark.parametrize(
    ("address", "buttons"),
    [
        ("", []),
        ("https://gitlab.com/someone/something", ["binderhub_url"]),
        ("https://github.com/someone/something", ["binderhub_url", "colab_url"]),
    ],
)
def test_launch_buttons_are_offered_where_they_work(address, buttons):
    options = {"repository_url": address, "launch_buttons": {"binderhub_url": 1, "colab_url": 1}}
    extension._launch_buttons(None, SimpleNamespace(html_theme_options=options))
    assert list(options["launch_buttons"]) == buttons


@pytest.fixture
def filled_cache(tmp_path, monkeypatch):
    monkeypatch.setenv(runtime.RELEASE_VARIABLE, tmp_path.as_uri())
    try:
        return runtime.fetch(runtime.read_lock(), tmp_path / "spare")
    except runtime.Unavailable as error:
        unavailable(str(error))


@pytest.mark.wide
def test_links_come_with_a_source_and_an_edition_is_built_once(filled_cache, sources, tmp_path):
    root, named = tmp_path / "small", {runtime.FOLDER_VARIABLE: str(filled_cache)}
    assert "mg-run" not in small_book(root)[2]
    assert small_book(root, **named)[2].count('class="mg-run"') == 2
    stamp = root / "_build" / "html" / "lite" / "inputs.txt"
    written = stamp.stat().st_mtime_ns
    assert small_book(root, "--builder", "singlehtml")[0] == 0
    assert "mg-run" not in (root / "_build/singlehtml/book/index.html").read_text(encoding="utf-8")
    with (root / "book" / "index.md").open("a") as page:
        page.write("\nMore prose.\n")
    assert small_book(root)[2].count('class="mg-run"') == 2
    assert stamp.stat().st_mtime_ns == written
    chapter = root / "book" / "one.ipynb"
    chapter.write_text(chapter.read_text().replace("# One", "# Two"))
    assert small_book(root)[0] == 0
    assert "# Two" in (stamp.parent / "files" / "student" / "one.ipynb").read_text()
