"""The menus that have a formula, one module for each kind of knowledge. Reach them with `design`.

Numbered results are those of Shixin Wang, "The Power of Simple Menus in Robust
Selling Mechanisms". Every formula broadcasts, and returns the menu and its guarantee.
`mean_deviation` has formulas for the worst case alone, and maximises it for one set at a time.
"""
