"""The bond indexes, published through the same ledger, exports and alerts as the rates."""
