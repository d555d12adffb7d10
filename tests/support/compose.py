"""docker-compose.yml, with its variables filled in as Compose would."""

import re
import shutil
import subprocess

import yaml
from dotenv import dotenv_values

from tests.support.data import ROOT

COMPOSE_FILE = ROOT / "docker-compose.yml"


def generate_secrets(folder):
    """By `make .env`."""
    (folder / "scripts").mkdir(exist_ok=True)
    shutil.copy(ROOT / "scripts/make-env", folder / "scripts")
    subprocess.run(["make", "--file", ROOT / "Makefile", ".env"], cwd=folder, check=True)
    return dotenv_values(folder / ".env")


def services(variables):
    def filled(match):
        name, sign, fallback = match.groups()
        return variables[name] if sign == "?" else variables.get(name, fallback)

    return yaml.safe_load(re.sub(r"\$\{(\w+):([?-])([^}]*)\}", filled, COMPOSE_FILE.read_text()))["services"]
