"""Queries that read only the schema `published`, so the role myor_reader is enough for them."""
