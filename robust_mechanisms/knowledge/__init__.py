"""What the seller knows: one file for each kind of knowledge.

A kind checks its arguments, and tells the engine what it knows in the terms of `_statements`.
"""
