"""This machine: its ports and private files, its proxy and certificates."""
