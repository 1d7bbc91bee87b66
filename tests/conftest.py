import faulthandler
import os
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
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

WIDE_SECONDS = 1800  # the limit of any other test is in pyproject.toml
CLEAN_UP_SECONDS = 120


def pytest_addoption(parser):
    meaning = "of the folders in tests, run only library, which needs no book and no browser"
    parser.addoption("--library", action="store_true", help=meaning)


def pytest_ignore_collect(collection_path, config):
    other = collection_path.parent == Path(__file__).parent and collection_path.name != "library"
    return (config.getoption("library") and other) or None


@pytest.hookimpl(tryfirst=True)  # before -m selects by these marks
def pytest_collection_modifyitems(items):
    for item in items:
        limit = {"timeout": WIDE_SECONDS} if item.get_closest_marker("wide") else {}
        if "browser" in getattr(item, "fixturenames", ()):
            item.add_marker("browser")
            # Playwright never returns after a signal's exception, so end the process.
            limit["method"] = "thread"
        if limit:
            item.add_marker(pytest.mark.timeout(**limit))


@contextmanager
def limited_clean_up():
    """pytest-timeout stops its clock once a test has failed."""
    faulthandler.dump_traceback_later(CLEAN_UP_SECONDS, exit=True, file=sys.__stderr__)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown():
    with limited_clean_up():
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    needed = item.get_closest_marker("before_publishing") and os.environ.get("CI") == "true"
    if report.skipped and needed:
        report.outcome = "failed"
        report.longrepr = f"The site may not be published without this test: {report.longrepr}"
        vars(report).pop("wasxfail", None)
    if report.failed and (browsing := sys.modules.get("tests.fixtures.browsing")):
        with limited_clean_up():
            browsing.keep_evidence()
        if browsing.evidence_folder().exists():
            report.sections.append(("Screenshots and console", str(browsing.evidence_folder())))
    return report
