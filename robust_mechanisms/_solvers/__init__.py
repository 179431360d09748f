"""Numerical methods for the sets with an upper bound. Reach them with `design` and `worst_case`.

`model` and `reach` describe a set. `nature` solves nature's problem and `seller` the seller's;
they build their linear programmes separately, so that each checks the other.

Throughout, `alpha` is None for the ratio and otherwise the weight on the optimal revenue, larger
values are better, and prices and valuations stay in the user's units. Labels such as
`thm:finitelp0` are those of Shixin Wang, "The Power of Simple Menus in Robust Selling Mechanisms".
"""
