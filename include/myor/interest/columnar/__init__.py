"""The columnar engine prices many loans at once, in floats under a proven bound on the error.

It gives a figure only where the bound settles every digit. The exact engine gets every other loan, every loan that
may be faulty, and every loan with a term that is not in `columns.IMPLEMENTED`. So this engine has no messages.
"""
