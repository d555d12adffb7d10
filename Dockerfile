# COPY keeps a file's mode, and a clone made under umask 077 has files that only their owner may read.
# So whatever a service reads is made readable here, and nothing is mounted from the clone.

FROM postgres:16.16-bookworm AS postgres

COPY deploy/roles.sql /docker-entrypoint-initdb.d/roles.sql
RUN chmod a+r /docker-entrypoint-initdb.d/roles.sql

FROM python:3.11.13-slim-bookworm AS myor

ENV AIRFLOW_HOME=/opt/airflow MYOR_HOME=/var/lib/myor

# First, because pip too may have to pass a proxy that inspects TLS.
COPY deploy/certificates /usr/local/share/ca-certificates/myor
RUN chmod -R a+rX /usr/local/share/ca-certificates
RUN update-ca-certificates

COPY deploy/migrate.sh /opt/myor/migrate.sh
COPY pyproject.toml requirements.txt README.md /src/
COPY include /src/include
COPY dags /src/dags
COPY plugins /src/plugins
RUN chmod -R a+rX /opt/myor /src

# The folders that volumes are mounted on are made here, so that the volumes belong to the service's account.
RUN pip install --no-cache-dir --cert /etc/ssl/certs/ca-certificates.crt \
        --constraint /src/requirements.txt "/src[celery]" \
    && rm -r /src \
    && myor install-dags --dags /opt/myor/dags --plugins /opt/myor/plugins \
    && useradd --uid 50000 --create-home myor \
    && install -d -o myor -g myor /opt/airflow /opt/airflow/logs \
        /var/lib/myor /var/lib/myor/exports /var/lib/myor/inbox /var/lib/myor/backups

USER 50000
WORKDIR /opt/airflow
