FROM python:3.11.13-slim-bookworm

ENV AIRFLOW_HOME=/opt/airflow MYOR_HOME=/var/lib/myor

COPY pyproject.toml requirements.txt README.md /src/
COPY include /src/include
COPY dags /src/dags
COPY plugins /src/plugins
COPY deploy/migrate.sh /opt/myor/migrate.sh

# The folders that volumes are mounted on are made here, so that the volumes belong to the service's account.
RUN pip install --no-cache-dir --constraint /src/requirements.txt "/src[celery]" \
    && rm -r /src \
    && myor install-dags --dags /opt/myor/dags --plugins /opt/myor/plugins \
    && useradd --uid 50000 --create-home myor \
    && install -d -o myor -g myor /opt/airflow /opt/airflow/logs /opt/airflow/logins \
        /var/lib/myor /var/lib/myor/exports /var/lib/myor/inbox

USER 50000
WORKDIR /opt/airflow
