"""Users' files: `tables/` finds the rows, `cells/` reads the values, and `kinds/` says what they mean.

`books/` is a quicker way through the largest of them.
"""
