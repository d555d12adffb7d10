"""Runs the services as processes on this machine, under supervisord."""
