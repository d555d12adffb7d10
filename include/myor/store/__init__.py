"""Postgres: the append-only ledger, its migrations and the embedded server."""
