"""The HTTP API, which is a process apart from Airflow, and the client that reads it or Postgres."""
