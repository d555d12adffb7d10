"""Where inputs come from: BNM, and users' files."""
