"""The daily decision: ask BNM, weigh the evidence, decide, commit."""
