"""Compile the kernels for the browser: Numba's own LLVM code, linked as one WebAssembly module.

It needs `wasm-ld`, from LLVM's lld, and the Numba of requirements.txt.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

SCRATCH = tempfile.TemporaryDirectory()
# Code for no processor in particular, not yet optimised, and not from a cache.
os.environ.update(NUMBA_OPT="0", NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")
os.environ["NUMBA_CACHE_DIR"] = SCRATCH.name

import llvmlite.binding as llvm  # noqa: E402
import numba  # noqa: E402
import numpy as np  # noqa: E402
from llvmlite import ir  # noqa: E402

import mgcore as mg  # noqa: E402
from mgcore.simulation.draw import WORD, Draw, Layout  # noqa: E402
from mgcore.simulation.kernels import (  # noqa: E402
    Rules,
    Scoring,
    lanes,
    loader,
    players,
)

TRIPLE = "wasm32-unknown-emscripten"
# Numba compiles for this machine first, so WebAssembly's intrinsics go by a borrowed name.
BORROWED, REAL = "borrowed.wasm.", "llvm.wasm."
# Numba's pickled exceptions are never read there. They hold this machine's paths, so the records
# of their place and length are blanked, and the optimiser then drops them.
EXCEPTION = re.compile(
    r'^(@"?\.const\.picklebuf\S+ = .*?constant \{.*?\}) \{.*\}', re.M
)


def own(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    name = f"{BORROWED}{name}.v{arguments[0].type.count}{arguments[0].type.element}"
    llvm.add_symbol(name, 1)  # never called here
    return lanes.call(builder, name, result, *arguments)


class Instructions(lanes.PiecewiseInstructions):
    """LLVM's WebAssembly back end takes a vector of 64 flags apart lane by lane, or crashes."""

    def select_piece(self, builder: Any, flags: Any, a: Any, b: Any) -> Any:
        flags = builder.sext(flags, a.type)
        return own(builder, "bitselect", a.type, a, b, flags)

    def mask(self, builder: Any, flags: Any, width: int) -> Any:
        word = ir.IntType(WORD)
        mask, flags = word(0), builder.sext(flags, lanes.vector(width, WORD))
        for k, piece in enumerate(lanes.pieces(builder, flags, width)):
            bits = builder.zext(
                own(builder, "bitmask", ir.IntType(32), piece), word
            )
            mask = builder.or_(mask, builder.shl(bits, word(k * 128 // width)))
        return mask


def every_call() -> dict[str, tuple[Any, tuple[Any, ...]]]:
    """Set up and play every variant once. Returns the kernel and types of each call."""
    calls, compiled = {}, loader.compiled

    def noting(name: str) -> Callable[..., None]:
        def call(*arguments: Any) -> None:
            types = tuple(map(numba.typeof, arguments))
            calls[name + loader.signature(arguments)] = compiled(name), types

        return call

    vars(players).update(compiled=noting)
    draw = Draw.of(Layout.of(mg.canonical(1), 8), 0, 0)
    for variant in players.VARIANTS:
        rules = Rules(variant.kernel != "batch", False, False, 0.0, (0.0,))
        scoring = Scoring.of(draw, rules, 0, draw.epsilon, None)
        player = players.CompiledGame(scoring, 1, variant)
        player.play(0, np.zeros((1, 1), np.int64), np.empty(0))
    return calls


def object_code(
    kernel: Any, types: tuple[Any, ...], symbol: str, target: Any
) -> bytes:
    kernel.compile(types)
    code = kernel.inspect_llvm(types).replace(BORROWED, REAL)
    module = llvm.parse_assembly(EXCEPTION.sub(r"\1 zeroinitializer", code))
    module.triple, module.data_layout = TRIPLE, str(target.target_data)
    entry = kernel.overloads[types].fndesc.mangled_name
    for value in (*module.functions, *module.global_variables):
        if value.name == entry:
            value.name, value.linkage = symbol, "external"
        elif not value.is_declaration:
            value.linkage = "internal"
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    builder = llvm.create_pass_builder(target, options)
    builder.getModulePassManager().run(module, builder)
    return target.emit_object(module)


def main() -> None:
    if not shutil.which("wasm-ld"):
        sys.exit(
            "wasm-ld was not found. Install LLVM's linker; Debian calls it lld."
        )
    warnings.simplefilter("ignore")  # that unoptimised code cannot be cached
    lanes.instructions = Instructions()
    calls = every_call()
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    target = llvm.Target.from_triple(TRIPLE).create_target_machine(
        features="+simd128", opt=2, reloc="pic", codemodel="default"
    )
    exports = {call: f"kernel_{index}" for index, call in enumerate(calls)}
    objects = [Path(SCRATCH.name, f"{symbol}.o") for symbol in exports.values()]
    for call, path in zip(calls, objects):
        path.write_bytes(object_code(*calls[call], exports[call], target))
    link = ["wasm-ld", "-shared", "--experimental-pic", "--strip-all"]
    link += ["--allow-undefined", "-o", str(loader.MODULE)]
    link += [f"--export={symbol}" for symbol in exports.values()]
    subprocess.run([*link, *objects], check=True)
    loader.MODULE.chmod(0o644)
    contents = {
        "format": 1,
        "source": loader.source_digest(),
        "script": hashlib.sha256(
            Path(__file__).read_text("utf-8").encode()
        ).hexdigest(),
        "module": hashlib.sha256(loader.MODULE.read_bytes()).hexdigest(),
        "numba": numba.__version__,
        "linker": subprocess.check_output(
            ["wasm-ld", "--version"], text=True
        ).strip(),
        "exports": exports,
    }
    loader.CONTENTS.write_text(json.dumps(contents, indent=1) + "\n")
    size = loader.MODULE.stat().st_size / 1000
    print(f"Wrote {loader.MODULE.name}: {len(exports)} kernels, {size:.0f} kB")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
