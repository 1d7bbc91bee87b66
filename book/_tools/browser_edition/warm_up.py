"""Runs in Pyodide during the build: do what the chapters do, and keep the bytecode of all it loads.

Any other module still works: the browser compiles it at each start. pandas and scipy.stats are
left to that, since their bytecode would add 4 MB to the download.
"""

import functools
import gc
import importlib.machinery
import importlib.util
import io
import marshal
import site
import sys
import types
import zipfile

MODULES = """
piplite pyodide_kernel ipywidgets tqdm.auto PIL.Image PIL.PngImagePlugin
matplotlib.pyplot matplotlib.backends.backend_agg matplotlib_inline.backend_inline
numpy.random numpy.polynomial numpy.ma scipy.integrate scipy.interpolate scipy.linalg
scipy.optimize scipy.special concurrent.futures.thread fractions
"""
UNCHECKED = (1).to_bytes(4, "little")  # PEP 552: never compare with the source


@functools.cache
def compiled(source: bytes, path: str) -> types.CodeType:
    return compile(source, path, "exec", dont_inherit=True)


# Importing compiles each module, so keep what it makes.
importlib.machinery.SourceFileLoader.source_to_code = (  # type: ignore[method-assign]
    lambda loader, source, path, *rest: compiled(source, path)  # type: ignore[assignment]
)
gc.disable()
importlib.invalidate_caches()
for name in MODULES.split():
    importlib.import_module(name)
sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
figure = sys.modules["matplotlib.figure"].Figure(layout="constrained")
figure.subplots().plot([0, 1], label=r"$\alpha$")
figure.legend()
figure.savefig(io.BytesIO())

packages = site.getsitepackages()[0] + "/"
with zipfile.ZipFile("/tmp/bytecode.zip", "w") as archive:
    specs = (
        getattr(module, "__spec__", None) for module in list(sys.modules.values())
    )
    sources = {
        s.origin: s.loader for s in specs if s and str(s.origin).endswith(".py")
    }
    for path, loader in sorted(sources.items()):
        source = loader.get_data(path)  # type: ignore[union-attr]
        header = (
            importlib.util.MAGIC_NUMBER
            + UNCHECKED
            + importlib.util.source_hash(source)
        )
        inside = path.startswith(packages)
        member = (
            path.removeprefix(packages)
            if inside
            else f"stdlib/{path.partition('.zip/')[2]}"
        )
        archive.writestr(
            f"{member}c", header + marshal.dumps(compiled(source, path))
        )
