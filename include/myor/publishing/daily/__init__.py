"""The daily decision: poll BNM, classify its answers, decide and commit."""
