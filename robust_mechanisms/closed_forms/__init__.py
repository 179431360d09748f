"""The menus that have a formula, one module for each ambiguity set. Reach them with `design`.

Labels such as `thm:support` are those of Shixin Wang, "The Power of Simple Menus in Robust
Selling Mechanisms". Every formula broadcasts, and returns the menu and its guarantee.
"""
