import os
import re
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.support.compose import COMPOSE_FILE, generate_secrets, services
from tests.support.data import ROOT

DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_the_compose_file_fits_the_compose_schema(processes):
    check = [
        sys.executable,
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        COMPOSE_FILE,
    ]
    assert subprocess.run(check).returncode == 0


def test_every_service_is_pinned_checked_unprivileged_and_on_loopback(processes, tmp_path):
    found = services(generate_secrets(tmp_path))
    assert len(found) == 10
    bases = [*re.findall(r"^ARG \w+=(\S+)", DOCKERFILE, re.M), found["redis"]["image"]]
    assert [bool(re.search(r":\d+\.\d+", image)) for image in bases] == [True] * 4
    for name, service in found.items():
        assert service["logging"]["options"]["max-size"]
        assert service["user"] not in ("root", "0")
        assert "healthcheck" in service or name == "migrate"
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        assert ("myor_owner" in str(service)) == (name == "migrate")


def test_every_secret_is_generated_private_never_overwritten_and_has_no_default(processes, tmp_path):
    secrets = generate_secrets(tmp_path)
    assert set(re.findall(r"\$\{(\w+):\?", COMPOSE_FILE.read_text())) == secrets.keys()
    assert not re.search(r"(PASSWORD|SECRET|KEY):-[^}]", COMPOSE_FILE.read_text())
    assert len(set(secrets.values())) == len(secrets)
    assert (tmp_path / ".env").stat().st_mode & 0o777 == 0o600
    assert generate_secrets(tmp_path) == secrets


def test_an_env_file_that_exists_gains_the_secrets_that_it_lacks_and_keeps_the_rest(processes, tmp_path):
    generate_secrets(tmp_path)
    (tmp_path / ".env").write_text("JWT_SECRET=\nHTTPS_PROXY=http://proxy.invalid\nADMIN_PASSWORD=kept")
    (tmp_path / ".env").chmod(0o644)
    secrets = generate_secrets(tmp_path)
    assert (secrets["ADMIN_PASSWORD"], secrets["HTTPS_PROXY"]) == ("kept", "http://proxy.invalid")
    assert len(secrets["MYOR_API_TOKENS"]) == len(secrets["JWT_SECRET"]) == 64
    assert (tmp_path / ".env").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("url", "path"),
    [
        ("http://127.0.0.1:8080", ""),
        ("https://bank.example/", ""),
        ("https://bank.example:8443/a/rates/", "/a/rates"),
    ],
)
def test_tasks_find_airflows_api_under_the_path_of_the_ui(processes, url, path):
    command = [
        "sh",
        ROOT / "deploy/image/entrypoint.sh",
        "printenv",
        "AIRFLOW__CORE__EXECUTION_API_SERVER_URL",
    ]
    found = subprocess.check_output(command, env=os.environ | {"AIRFLOW__API__BASE_URL": url}, text=True)
    assert found == f"http://balancer:8080{path}/execution/\n"


def test_the_proxy_and_the_authorities_reach_the_build_and_every_service_that_calls_out(processes, tmp_path):
    given = {"HTTPS_PROXY": "http://proxy.invalid:3128", "NO_PROXY": "bank.invalid"}
    found = services(generate_secrets(tmp_path) | given)
    for name in found.keys() - {"postgres", "redis", "serve", "balancer"}:
        environment = found[name]["environment"]
        assert (
            environment["HTTPS_PROXY"]
            == found["migrate"]["build"]["args"]["HTTPS_PROXY"]
            == given["HTTPS_PROXY"]
        )
        assert {"api-server", "balancer", "bank.invalid"} <= set(environment["NO_PROXY"].split(","))
        assert f"ENV PIP_CERT={environment['REQUESTS_CA_BUNDLE']}" in DOCKERFILE


def test_from_a_clone_made_under_umask_077_all_that_the_images_copy_can_be_read_by_any_account(
    processes, tmp_path
):
    """It needs no Docker engine: it carries out the Dockerfile's COPY and chmod lines in a folder."""
    found, root, copied = services(generate_secrets(tmp_path)), tmp_path / "image", []
    assert [
        each for service in found.values() for each in service.get("volumes", []) if each[0] in "./"
    ] == []
    sent_to_docker = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.M)
    for words in map(str.split, DOCKERFILE.splitlines()):
        if words[:1] == ["COPY"] and not words[1].startswith("--from"):
            for source in words[1:-1]:
                assert source in sent_to_docker
                target = root / words[-1][1:] / (source if words[-1].endswith("/") else "")
                target.parent.mkdir(parents=True, exist_ok=True)
                (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, target)
                subprocess.run(["chmod", "-R", "go=", target], check=True)
                copied += [target, *target.rglob("*")]
        elif words[:2] == ["RUN", "chmod"]:
            subprocess.run([f"{root}{word}" if word[0] == "/" else word for word in words[1:]], check=True)
    assert {"roles.sql", "migrate.sh", "myor-haproxy.cfg", "myor_rates.py"} <= {path.name for path in copied}
    needed = {path: 0o5 if path.is_dir() else 0o4 for path in copied}
    assert [path for path, rights in needed.items() if path.stat().st_mode & rights != rights] == []


def test_the_dags_that_finish_a_stalled_day_need_no_worker():
    policy = runpy.run_path(ROOT / "deploy/image/config/airflow_local_settings.py")["task_policy"]
    local = {
        "myor_watchdog",
        "myor_keep_looking",
        "myor_i_keep_looking",
        "myor_deliver",
        "myor_bonds_publish",
    }
    tasks = [SimpleNamespace(dag_id=name, executor=None) for name in (*local, "myor_publish", "myor_restate")]
    for task in tasks:
        policy(task)
    assert {task.dag_id for task in tasks if task.executor == "LocalExecutor"} == local


@pytest.mark.skipif(
    not shutil.which("systemd-analyze") and not os.environ.get("CI"), reason="needs systemd-analyze"
)
def test_systemd_accepts_the_unit(processes, tmp_path):
    unit = (ROOT / "deploy/myor.service").read_text()
    (tmp_path / "myor.service").write_text(
        unit.replace("/opt/myor/.venv/bin", str(Path(sys.executable).parent))
    )
    done = subprocess.run(
        ["systemd-analyze", "verify", tmp_path / "myor.service"], capture_output=True, text=True
    )
    assert (done.returncode, "myor.service" in done.stdout + done.stderr) == (0, False), done.stderr


def test_the_wheel_holds_every_file_that_the_package_needs(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    places = {
        "include/myor": "myor",
        "dags": "myor/airflow_files/dags",
        "plugins": "myor/airflow_files/plugins",
    }
    needed = {
        f"{packed}/{path.relative_to(ROOT / source)}"
        for source, packed in places.items()
        for path in (ROOT / source).rglob("*.*")
        if path.suffix != ".pyc"
    }
    assert "myor/store/migrations/0001_ledger.sql" in needed
    assert needed <= set(zipfile.ZipFile(wheel).namelist())


def test_a_missing_python_gets_a_clear_message(processes):
    done = subprocess.run(
        [ROOT / "scripts/install"],
        env={"PYTHON": "/no/python", "PATH": "/usr/bin:/bin"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "myor needs Python 3.11" in done.stderr) == (1, True)
