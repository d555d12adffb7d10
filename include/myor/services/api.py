"""`myor serve` as one of the supervised services."""

import sys
from dataclasses import dataclass
from pathlib import Path

from myor.formatting import Tell
from myor.host.local import LOOPBACK, ReservedPorts, stored_secret
from myor.services.loopback import choose_port
from myor.services.supervisor_config import Service, SupervisorConfig
from myor.settings import Settings

API_SERVICE = "serve"
USUAL_API_PORT = 8642

_HEALTH_PATH = "/healthz"


@dataclass(frozen=True)
class ApiAccess:
    """There is a generated token only where the operator has set none, and has not made the API public."""

    url: str
    generated_token: str | None


def api_service(settings: Settings, ports: ReservedPorts, tell: Tell) -> Service:
    port = choose_port(ports, "the API", settings.api_port, "MYOR_API_PORT", USUAL_API_PORT, tell)
    environment = {}
    if not settings.api_tokens and not settings.api_public:
        environment["MYOR_API_TOKENS"] = stored_secret(settings.home / "api.token")
    if settings.database_url and not settings.api_database_url:
        tell(
            "The API shares the pipeline's login. Put one with only the role myor_reader in MYOR_API_DATABASE_URL."
        )
    myor = [sys.executable, "-c", "from myor.cli.app import main; main()"]
    command = [*myor, "serve", "--host", LOOPBACK, "--port", str(port)]
    return Service(API_SERVICE, command, environment, f"http://{LOOPBACK}:{port}{_HEALTH_PATH}")


def api_access(home: Path) -> ApiAccess:
    """The address and the token of the API that runs in this home."""
    service = SupervisorConfig(home).services()[API_SERVICE]
    return ApiAccess(
        str(service.health_url).removesuffix(_HEALTH_PATH), service.environment.get("MYOR_API_TOKENS")
    )
