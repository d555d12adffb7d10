"""The console mounted as the plugin mounts it, under Airflow's simple auth manager, with the login taken as given."""

from airflow.api_fastapi.app import create_auth_manager
from airflow.api_fastapi.auth.managers.simple.user import SimpleAuthManagerUser
from airflow.api_fastapi.core_api.security import get_user
from fastapi import FastAPI
from fastapi.testclient import TestClient
from lxml import html

from myor.console.app import create_app


def console_client(name="aminah", role="USER", airflow=None):
    create_auth_manager()
    console, airflow = create_app(), airflow or FastAPI()
    console.dependency_overrides[get_user] = lambda: SimpleAuthManagerUser(username=name, role=role)
    airflow.mount("/myor", console)
    return TestClient(airflow, "http://127.0.0.1/myor")


def page(client, path, status=200):
    reply = client.get(path)
    assert reply.status_code == status, reply.text
    return html.fromstring(reply.text)


def text(element):
    return " ".join(element.text_content().split())
