"""From a cell's text to a date, a number or a word."""
