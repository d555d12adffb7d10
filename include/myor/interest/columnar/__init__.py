"""The fast engine: whole columns of loans at a time, in floats under a proven error bound.

It gives a figure only where the bound settles every digit. It hands any other loan, and any loan that
may be faulty, to the exact engine, so it has no messages of its own.
"""
