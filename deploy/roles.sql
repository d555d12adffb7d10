-- Run once by psql as a superuser, with the four passwords in the environment.
\getenv airflow AIRFLOW_DB_PASSWORD
\getenv owner OWNER_DB_PASSWORD
\getenv pipeline PIPELINE_DB_PASSWORD
\getenv reader READER_DB_PASSWORD

CREATE USER airflow PASSWORD :'airflow';
CREATE USER myor_owner PASSWORD :'owner';
CREATE USER myor_reader PASSWORD :'reader';
CREATE ROLE myor_writer;
CREATE USER myor_pipeline PASSWORD :'pipeline' IN ROLE myor_writer;

CREATE DATABASE airflow OWNER airflow;
CREATE DATABASE myor OWNER myor_owner;
REVOKE ALL ON DATABASE airflow, postgres, template1 FROM PUBLIC;
