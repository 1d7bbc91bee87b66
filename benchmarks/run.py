"""Print the figures of the performance page."""

import warnings

import browser
import simulators
import solver
from threadpoolctl import threadpool_limits

import mgcore as mg

if __name__ == "__main__":
    warnings.simplefilter("ignore", mg.UnsettledWarning)  # these runs have no burn-in
    with threadpool_limits(1):
        solver.main()
        simulators.main()
    browser.main()
