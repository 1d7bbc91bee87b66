"""Print the figures of the performance page."""

import argparse
import warnings

from threadpoolctl import threadpool_limits

import mgcore as mg
from benchmarks import browser, simulators, solver, sweeps

if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore", mg.UnsettledWarning)  # these runs have no burn-in
    with threadpool_limits(1):
        solver.main()
        simulators.main()
        sweeps.main()
    browser.main()
