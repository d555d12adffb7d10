#!/bin/sh
# Under a path, such as https://bank.example/rates, Airflow serves its API for tasks under that path too.
path=$(echo "${AIRFLOW__API__BASE_URL:-}" | sed -E 's#^[a-z]+://[^/]*##; s#/+$##')
export AIRFLOW__CORE__EXECUTION_API_SERVER_URL="http://${EXECUTION_API_HOST:-balancer}:8080$path/execution/"
exec "$@"
