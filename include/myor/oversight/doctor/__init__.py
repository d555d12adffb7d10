"""Tries all that a publication needs, and says how to mend what does not work. It publishes nothing."""
