"""A whole book of loans, from file to file."""
