"""The numerical method for distributionally robust pricing, for any ambiguity set.

The seller solves  max over menus of  min over distributions F in the set of  Rev(menu, F)/Rev*(F),
where Rev*(F) is the revenue of the best posted price. `nature/` solves the inner problem, as the
adversary or separation oracle. `seller/` solves the outer one by cutting planes, a local search and
branch and bound. They talk only in the terms of `game.py`, and `solve.py` is the way in.
"The paper" is Shixin Wang, "The Power of Simple Menus in Robust Selling Mechanisms".
"""
