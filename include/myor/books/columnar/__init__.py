"""Large books, read and written by whole columns."""
