"""Where inputs come from: BNM, users' files and the replay server."""
