"""Starts and stops Airflow and the demo as processes on this machine."""
