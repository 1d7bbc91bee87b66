"""The theory at N = ∞, in the book's symbols. Numbers such as (3.2) are the book's equations.

Read `projection`, and then `stationary`. The other files build on those two, and `numerics`
does their integrals and finds their roots.
"""
