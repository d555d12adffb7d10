"""Calendars, indexes and term rates. Pure: no I/O and no clock."""
