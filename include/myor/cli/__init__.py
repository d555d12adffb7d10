"""The `myor` command."""
