# A bank names its own base images in .env. Python's must be based on Debian, and have pip and Python's headers.
ARG PYTHON_IMAGE=python:3.11.13-slim-bookworm
ARG POSTGRES_IMAGE=postgres:16.16-bookworm
ARG HAPROXY_IMAGE=haproxy:3.0-bookworm

# COPY keeps a file's mode, and a clone made under umask 077 has files that only their owner may read.
# So whatever a service reads is made readable here, and nothing is mounted from the clone.

FROM $POSTGRES_IMAGE AS postgres
COPY deploy/roles.sql /docker-entrypoint-initdb.d/roles.sql
RUN chmod a+r /docker-entrypoint-initdb.d/roles.sql

FROM $HAPROXY_IMAGE AS balancer
USER root
COPY deploy/haproxy.cfg /etc/myor-haproxy.cfg
RUN chmod a+r /etc/myor-haproxy.cfg

FROM $PYTHON_IMAGE AS base
# First, because the build too may have to pass a proxy that inspects TLS. These are variables and not options,
# since pip does not pass `--cert` on when it builds a package.
COPY deploy/certificates /usr/local/share/ca-certificates/myor
ENV PIP_CERT=/etc/ssl/certs/ca-certificates.crt SSL_CERT_FILE=/etc/ssl/certs/ca-certificates.crt \
    PIP_NO_CACHE_DIR=1 UV_NO_CACHE=1 UV_SYSTEM_PYTHON=1 UV_COMPILE_BYTECODE=1
RUN chmod -R a+rX /usr/local/share/ca-certificates
RUN update-ca-certificates \
    && apt-get update && apt-get install -y --no-install-recommends ldap-utils && rm -r /var/lib/apt/lists/* \
    && pip install uv==0.13.15

# python-ldap has no wheel, and the compiler must stay out of the image.
FROM base AS pins
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev libldap-dev libsasl2-dev \
    && pip wheel --wheel-dir /libraries python-ldap==3.4.4 pyasn1==0.6.1 pyasn1-modules==0.4.2
COPY pyproject.toml requirements.txt /src/
RUN cd /src && uv pip compile --quiet --no-header --no-annotate --extra celery --extra s3 --extra sftp \
        --constraint requirements.txt pyproject.toml --output-file /libraries/pins.txt

FROM base AS package
COPY deploy/image /opt/myor
COPY pyproject.toml README.md /src/
COPY include /src/include
COPY dags /src/dags
COPY plugins /src/plugins
RUN chmod -R a+rX /opt/myor /src
RUN uv pip install --quiet --no-deps --target /opt/myor/lib /src && cp -r /src/dags /src/plugins /opt/myor

FROM base AS myor
# The libraries are installed again only when their versions change, so a change of source builds in seconds.
COPY --from=pins /libraries /libraries
RUN uv pip install --quiet --requirement /libraries/pins.txt /libraries/*.whl

# The folders that volumes are mounted on are made here, so that the volumes belong to the service's account.
RUN useradd --uid 50000 --create-home myor \
    && install -d -o myor -g myor /opt/airflow /opt/airflow/logs \
        /var/lib/myor /var/lib/myor/exports /var/lib/myor/inbox /var/lib/myor/backups

COPY --from=package /opt/myor /opt/myor

ENV AIRFLOW_HOME=/opt/airflow MYOR_HOME=/var/lib/myor \
    PYTHONPATH=/opt/myor/lib:/opt/myor/config PATH=/opt/myor/lib/bin:$PATH
USER 50000
WORKDIR /opt/airflow
ENTRYPOINT ["sh", "/opt/myor/entrypoint.sh"]
