"""Games with N agents. Numbers such as (2.3) are the book's equations.

`draw` draws the strategies, and `plain` is the game. `run` is `simulate`, which has `sample` play
each draw from its `state`, and `measure` and `record` it. `ground` finds the same frequencies
without play. Both give an `outcome`. The folders `kernels` and `convex` make the two fast.
"""
