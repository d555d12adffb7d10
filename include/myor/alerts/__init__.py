"""Alerts: their kinds, their channels and sending them."""
