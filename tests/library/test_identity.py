"""An identity changes with all that a result depends on, and with nothing else."""

import importlib
import linecache
import os
import subprocess
import sys
from textwrap import dedent

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from IPython.core.interactiveshell import InteractiveShell
from scipy import stats

import mgcore as mg
from mgcore.identity import identify, package
from mgcore.sweeps import executors

PREAMBLE = """
import abc, collections, contextlib, copy, dataclasses, enum, functools, logging, math, os
import pathlib, re, threading, typing
import numpy as np
import mgcore as mg
"""
# Each defines f, whose result changes with the number written as 111.
EDITS = {
    "constant": "def f(g): return 111",
    "global": "K = 111\ndef f(g): return [K for _ in range(2)][0]",
    "default": "K = 111\ndef f(g, a=K, *, b=0): return a",
    "keyword default": "K = 111\ndef f(g, *, b=K): return b",
    "closure": "f = (lambda k: lambda g: k)(111)",
    "second lambda": "h, f = lambda g: 1, lambda g: 111",
    "function attribute": "def f(g): return f.k\nf.k = 111",
    "f-string": "def f(g): return len(f'{g.alpha:{111}.2f} {g.K!r}')",
    "recursion": "def f(g, n=1): return h(g) if n else 111\ndef h(g): return f(g, 0)",
    "class attribute": "class A: k = 111\ndef f(g): return A.k",
    "inherited method": """
        class A(abc.ABC):
            same = None
            def m(self): return self.__k()
            def __k(self): return 111
        class B(A):
            same = None
            def m(self): return super().m()
        def f(g): return B().m()""",
    "property": """
        class A:
            @property
            def k(self): return self.s()
            @staticmethod
            def s(): return A.c()
            @classmethod
            def c(cls): return 111
        def f(g): return A().k""",
    "callable object": """
        class A:
            __slots__ = ("k",)
            def __init__(self, k): self.k = k
            def __call__(self, g): return self.k
        f = A(111)""",
    "bound method": "class A:\n def m(self, g): return self.k\na = A()\na.k = 111\nf = a.m",
    "dataclass default": """
        @dataclasses.dataclass(frozen=True)
        class A:
            j: int = 0
            k: int = 111
        def f(g): return copy.deepcopy(dataclasses.replace(A(), j=1)).k""",
    "dataclass factory": """
        @dataclasses.dataclass(slots=True)
        class A:
            k: list = dataclasses.field(default_factory=lambda: [111])
        def f(g): return A().k[0]""",
    "named tuple": "class A(typing.NamedTuple): k: int = 111\na = A()\ndef f(g): return a.k",
    "enum": "class A(enum.Enum):\n K = 111\n J = 0\nk = A.K\ndef f(g): return k.value",
    "decorator argument": """
        def times(k):
            def decorate(h):
                @functools.wraps(h)
                def wrapper(g): return k * h(g)
                return wrapper
            return decorate
        @times(111)
        def f(g): return 1""",
    "cache": "@functools.lru_cache(3)\ndef h(): return 111\ndef f(g): return h()",
    "remember": "from mgcore.figures import remember\nh = remember(lambda: 111)\nf = lambda g: h()",
    "context manager": """
        @contextlib.contextmanager
        def h(): yield 111
        def f(g):
            with h() as k: return k""",
    "dispatch": """
        @functools.singledispatch
        def h(x): return 0
        h.register(int, lambda x: 111)
        def f(g): return h(1)""",
    "vectorize": "h = np.vectorize(lambda x: 111, otypes=[int])\ndef f(g): return h(1).item()",
    "partial": "f = functools.partial(lambda k, g: k, 111)",
    "array": "K = np.zeros(5000)\nK[2500] = 111\ndef f(g): return K.sum()",
    "table": "import pandas as pd\nK = pd.DataFrame({'k': [111.0]})\ndef f(g): return K.k[0]",
    "set": "K = {'a', 'b', 'c', '111'}\ndef f(g): return min(K)",
    "containers": "K = collections.deque([collections.Counter(k=111)])\nf = lambda g: K[0]['k']",
    "law": """
        from scipy import stats
        from scipy.special import erf
        from scipy.stats import norm
        law = stats.poisson(111)
        def f(g): return law.mean() + norm.cdf(0) + erf(0)""",
    "generator": "R = np.random.default_rng(111)\ndef f(g): return copy.deepcopy(R).random()",
    "game": "G = mg.canonical(111)\ndef f(g): return G.alpha",
    "bystanders": """
        c, lock, log, none = iter(x for x in ()), threading.Lock(), logging.getLogger(), object()
        pattern, path = re.compile("a"), pathlib.Path("a/b")
        def f(g):
            log.debug("%s", (pattern, path, none, math.sqrt(2), np.mean([1])))
            with lock, open(os.devnull, "a") as file:
                print(file=file)
            return 111 * mg.solve(g).c * mg.solve(g).load""",
}
# The same, where the number is in another module.
HELPER = "K = 111\nunrelated = (x for x in ())\ndef k(): return K\n"
IMPORTS = {
    "attribute": "import helper\ndef f(g): return helper.k()",
    "from": "from helper import k\ndef f(g): return k()",
    "inside": "def f(g):\n from helper import k\n return k()",
    "closure": "def make():\n import helper\n return lambda g: helper.K\nf = make()",
}
GAME = mg.canonical(1.0)


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Write a module, and import it afresh."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(text, name="model"):
        (tmp_path / f"{name}.py").write_text(PREAMBLE + dedent(text), encoding="utf-8")
        linecache.clearcache()
        importlib.invalidate_caches()
        sys.modules.pop(name, None)
        return importlib.import_module(name)

    yield load
    for name in ("model", "helper"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize("case", EDITS)
def test_an_edit_is_seen_and_nothing_else_is(case, load):
    f = load(EDITS[case]).f
    first, value = identify(f), f(GAME)
    assert not first.unseen and identify(f) == first
    assert identify(load("# moved down\nother = 1\n" + dedent(EDITS[case])).f) == first
    edited = load(EDITS[case].replace("111", "112")).f
    assert identify(edited) != first and edited(GAME) != value


@pytest.mark.parametrize("case", IMPORTS)
def test_the_users_own_modules_are_followed(case, load):
    def identity(helper):
        load(helper, "helper")
        return identify(load(IMPORTS[case]).f)

    first = identity(HELPER)
    assert not first.unseen and first == identity(HELPER + "more = 1")
    assert first != identity(HELPER.replace("111", "112"))


@pytest.mark.parametrize(
    "use", ["import helper\nf = lambda g: vars(helper)", "def f(g):\n import helper"]
)
def test_a_module_that_is_taken_whole_counts_whole(use, load):
    helper = load("K = 1", "helper")
    f = load(use).f
    before, helper.K = identify(f), 2
    assert identify(f) != before and not before.unseen


def test_a_file_that_was_edited_but_not_reloaded_does_not_count(load, tmp_path):
    running = load("def f(g): return 'running'").f
    (tmp_path / "model.py").write_text(PREAMBLE + "def f(g): return 'only on the disk'")
    identity = identify(running)
    assert identity != identify(load("def f(g): return 'only on the disk'").f)


@pytest.mark.parametrize(
    "body",
    [
        "float(open(g).read()) + {'a': 1}['a']",
        "open(K['a'])",
        "open(g, 'a'), open(g)",
        "np.load(g)",
        "loadtxt(g)",
        "g.read_text()",
        "os.environ['K']",
        "eval('K')",
        "globals()['K']",
        "next(stream)",
        "import numpy; numpy.load(g)",
        "from numpy import load; load(g)",
    ],
)
def test_what_cannot_be_seen_is_named(body, load):
    text = f"from numpy import loadtxt\nK, stream = 1, (x for x in ())\ndef f(g): {body}"
    assert identify(load(text).f).unseen


def test_a_cell_that_is_run_again_keeps_its_identity():
    text = "import math\ndef f(g):\n    return math.sqrt(g.alpha)  # a comment\n"
    shell, found = InteractiveShell.instance(), []
    try:
        for cell in (text, "\n" + text.replace("# a", "# no"), text.replace("sqrt", "exp")):
            shell.run_cell(cell, store_history=False).raise_error()
            found.append(identify(shell.user_ns["f"]))
        assert found[0] == found[1] != found[2]
    finally:
        shell.restore_sys_module_state()
        InteractiveShell.clear_instance()


def test_code_without_source_still_has_an_identity():
    def made(k):
        exec(f"class A:\n def __call__(self): return {k}", namespace := {})
        return identify(namespace["A"]())

    assert made(1) == made(1) != made(2) and not made(1).unseen


@pytest.mark.parametrize("place", ["site-packages", "dist-packages", "src"])
def test_installed_packages_go_by_version_and_editable_ones_by_code(place, tmp_path, monkeypatch):
    (tmp_path / place).mkdir()
    monkeypatch.syspath_prepend(tmp_path / place)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def identity(version, k):
        text = f"__version__ = '{version}'\ndef f(): return {k}"
        (tmp_path / place / "bought.py").write_text(text)
        importlib.invalidate_caches()
        try:
            return identify(importlib.import_module("bought").f)
        finally:
            del sys.modules["bought"]

    assert (identity(1, 1) == identity(2, 1)) == (place == "src")
    assert (identity(1, 1) == identity(1, 22)) == (place != "src")


def test_a_module_of_the_user_may_have_a_name_of_the_standard_library(load):
    assert package("colorsys")
    try:
        load("", "colorsys")
        assert package("colorsys") is None
    finally:
        del sys.modules["colorsys"]


def test_a_compiled_function_goes_by_its_code(load):
    text = "import numba\n@numba.njit\ndef f(x): return 111 * x"
    first = identify(load(text).f)
    assert not first.unseen and identify(load(text).f) == first
    assert identify(load(text.replace("111", "112")).f) != first


atoms = st.none() | st.booleans() | st.integers(0, 2) | st.sampled_from([0.0, -0.0, 1.0, "1", b"1"])
data = st.recursive(
    atoms,
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(atoms, inner),
    max_leaves=3,
)


@given(data, data)
def test_different_data_differ(first, second):
    assert (identify(first) == identify(second)) == (repr(first) == repr(second))


def test_a_distribution_of_scipys_newer_kind_goes_by_its_law():
    if not hasattr(stats, "Normal"):
        pytest.skip("this SciPy has no such kind")
    used, new, other = (stats.Normal(mu=0.0, sigma=sigma) for sigma in (2.0, 2.0, 3.0))
    used.moment(2)
    assert identify(used) == identify(new) != identify(other)


def test_arrays_differ_by_type_and_shape():
    ones = [np.ones(2), np.ones((2, 1)), np.ones(2, "f4"), np.ones(2, bool), [1.0, 1.0]]
    assert len(set(map(identify, ones))) == len(ones)


def test_a_worker_recognises_what_it_is_sent():
    """As from a notebook: functions and classes travel whole, and the worker has no source."""
    for case, text in EDITS.items():
        if case not in ("cache", "dispatch", "bystanders"):  # these cannot be pickled
            exec(PREAMBLE + dedent(text), namespace := {"__name__": "__main__"})
            ((_, process),) = executors.run({0: (os.getpid, [namespace["f"]])}, workers=2)
            assert isinstance(process, int) and process != os.getpid(), case


@pytest.mark.wide
def test_every_process_gives_the_same_identities(tmp_path):
    script = "from mgcore.identity import identify\n"
    for number, text in enumerate(EDITS.values()):
        (tmp_path / f"case_{number}.py").write_text(PREAMBLE + dedent(text))
        script += f"import case_{number} as m; print({number}, identify(m.f).digest)\n"
    # The first process compiles the files, and the second finds their bytecode.
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed}
        ).splitlines()
        for seed in "12"
    )
    assert first == second and len(first) == len(EDITS)
