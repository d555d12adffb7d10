"""Watching the publications: status, warnings, alerts and proofs."""
