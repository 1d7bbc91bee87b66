import os
import re
from pathlib import Path

from hypothesis import HealthCheck, settings

os.environ["TQDM_DISABLE"] = "1"

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")

TOOLS = [path.stem for path in (Path(__file__).parents[1] / "book" / "_tools").glob("[a-z]*")]
NEEDS_THE_BOOK = re.compile(rf"^(from|import) ({'|'.join(TOOLS)}|playwright|nbclient)\b", re.M)


def pytest_addoption(parser):
    meaning = "leave out the test files that need the book's tools or a browser"
    parser.addoption("--library", action="store_true", help=meaning)


def left_out(config):
    paths = sorted(Path(__file__).parent.glob("test_*.py")) if config.getoption("library") else []
    return [path for path in paths if NEEDS_THE_BOOK.search(path.read_text(encoding="utf-8"))]


def pytest_ignore_collect(collection_path, config):
    return collection_path in left_out(config) or None


def pytest_report_header(config):
    return [f"left out by --library: {path.name}" for path in left_out(config)]
