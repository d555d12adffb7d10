"""An operator's changes. Each is a proposal, previewed and then applied as shown."""
