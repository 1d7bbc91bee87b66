"""A Jupyter kernel in which figures take their web form. The site's build starts it."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from ipykernel.kernelapp import IPKernelApp

from book._tools import collect_garbage_rarely
from book._tools.figures.web import WebForm
from mgcore.figures import output

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("connection", help="Jupyter's connection file")
    parser.add_argument("figures", type=Path, help="the folder for figures' files")
    parser.add_argument("home", type=Path, help="the notebook's own folder")
    options = parser.parse_args()
    collect_garbage_rarely()
    output.register(WebForm(options.figures))
    os.chdir(options.home)
    IPKernelApp.launch_instance(argv=["-f", options.connection])
