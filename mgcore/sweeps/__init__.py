"""Many games: `run` is `sweep`. It lists the `points`, perhaps of a `grid`, finds some in the
`store`, hands the others to the `executors`, and returns a `table`. `records` are the store's
files, and `released` judges those that older versions wrote.

It buys all cores, and runs that survive an interruption or an upgrade. test_sweep.py holds
its table to single calls of the methods, and test_release.py to points that those stored.
"""
