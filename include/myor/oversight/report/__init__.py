"""The record of a span, for an oversight committee: punctuality, incidents, and who did what."""
