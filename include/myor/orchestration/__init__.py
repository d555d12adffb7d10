"""What the DAG files import."""
