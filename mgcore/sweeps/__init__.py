"""Many games: `run` is `sweep`. It lists the `points`, finds some in the `store`, and hands the
others to the `executors`. `released` has what older folders need.

It buys all cores, and runs that survive an interruption or an upgrade. tests/test_sweep.py holds
its table to single calls of the methods, and tests/test_release.py to the folders of releases.
"""
