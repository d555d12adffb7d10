"""Sends each publication to the consumers, in their layouts, and keeps the receipts."""
