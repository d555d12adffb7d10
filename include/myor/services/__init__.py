"""Starts and stops the services as processes on this machine."""
