"""The replay server, the made-up bonds and the demo's home. Live code never imports this."""
