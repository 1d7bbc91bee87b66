"""Many games: `run` is `sweep`. It lists the `points`, finds some in the `store`, and hands the
others to the `executors`. `released` reads the points that older versions stored.

It buys all cores, and runs that survive an interruption or an upgrade. test_sweep.py holds
its table to single calls of the methods, and test_release.py to points that those stored.
"""
