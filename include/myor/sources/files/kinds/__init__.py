"""What each kind of file means: rates, loans, bonds and a publisher's figures."""
