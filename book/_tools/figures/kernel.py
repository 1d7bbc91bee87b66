"""A Jupyter kernel in which figures take their web form. The site's build starts it."""

from __future__ import annotations

import argparse
import os
import warnings
from pathlib import Path

import matplotlib
import numpy as np
from ipykernel.kernelapp import IPKernelApp
from IPython import get_ipython

from book._tools import collect_garbage_rarely
from book._tools.figures.web import WebForm
from mgcore.figures import output

PRINT_OPTIONS, WARNING_FILTERS = np.get_printoptions(), list(warnings.filters)


def begin_chapter(home: str) -> None:
    """Forget the last one's variables, and its settings of warnings, printing and plots."""
    get_ipython().reset()
    warnings.resetwarnings()
    warnings.filters = list(WARNING_FILTERS)
    np.set_printoptions(**PRINT_OPTIONS)
    matplotlib.rc_file_defaults()
    os.chdir(home)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("connection", help="Jupyter's connection file")
    parser.add_argument("figures", type=Path, help="the folder for figures' files")
    options = parser.parse_args()
    collect_garbage_rarely()
    output.register(WebForm(options.figures))
    IPKernelApp.launch_instance(argv=["-f", options.connection])
