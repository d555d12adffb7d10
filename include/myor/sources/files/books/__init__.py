"""Reads a large book, and its changes of principal, a column at a time.

It splits plain delimited text with Polars, and leaves every judgement to the one reader of tables: that finds
the header, parses each distinct cell, and reads again any row that is not plainly good.
"""
