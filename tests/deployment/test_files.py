import re
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.support.compose import COMPOSE_FILE, generate_secrets, services
from tests.support.data import ROOT


def test_the_compose_file_fits_the_compose_schema():
    check = [
        sys.executable,
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        COMPOSE_FILE,
    ]
    assert subprocess.run(check).returncode == 0


def test_every_service_is_pinned_checked_unprivileged_and_on_loopback(tmp_path):
    found = services(generate_secrets(tmp_path))
    assert len(found) == 8
    base_image = re.match(r"FROM (\S+)", (ROOT / "Dockerfile").read_text())[1]
    for name, service in found.items():
        assert re.search(r":\d+\.\d+", service.get("image", base_image))
        assert service["user"] not in ("root", "0")
        assert "healthcheck" in service or name == "migrate"
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        assert ("myor_owner" in str(service)) == (name == "migrate")


def test_every_secret_is_generated_private_never_overwritten_and_has_no_default(tmp_path):
    secrets = generate_secrets(tmp_path)
    assert set(re.findall(r"\$\{(\w+):\?", COMPOSE_FILE.read_text())) == secrets.keys()
    assert not re.search(r"(PASSWORD|SECRET|KEY):-", COMPOSE_FILE.read_text())
    assert len(set(secrets.values())) == len(secrets)
    assert (tmp_path / ".env").stat().st_mode & 0o777 == 0o600
    assert subprocess.run([ROOT / "scripts/make-env"], cwd=tmp_path).returncode != 0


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


def test_a_missing_python_gets_a_clear_message():
    done = subprocess.run(
        [ROOT / "scripts/install"],
        env={"PYTHON": "/no/python", "PATH": "/usr/bin:/bin"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "myor needs Python 3.11" in done.stderr) == (1, True)
