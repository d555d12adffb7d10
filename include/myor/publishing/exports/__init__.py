"""The export files, which follow from the ledger."""
