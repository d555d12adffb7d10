"""docker-compose.yml, with its variables filled in as Compose would."""

import re
import subprocess

import yaml
from dotenv import dotenv_values

from tests.support.data import ROOT

COMPOSE_FILE = ROOT / "docker-compose.yml"


def generate_secrets(folder):
    subprocess.run([ROOT / "scripts/make-env"], cwd=folder, check=True)
    return dotenv_values(folder / ".env")


def services(variables, text=None):
    def filled(match):
        name, sign, fallback = match.groups()
        return variables[name] if sign == "?" else variables.get(name, fallback)

    return yaml.safe_load(re.sub(r"\$\{(\w+):([?-])([^}]*)\}", filled, text or COMPOSE_FILE.read_text()))[
        "services"
    ]
