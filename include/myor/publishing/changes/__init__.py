"""An operator's acts. Each is a proposal, previewed and then applied as shown."""
