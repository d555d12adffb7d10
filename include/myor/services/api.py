"""`myor serve` as one of the supervised services."""

from pathlib import Path

from myor.formatting import Tell
from myor.host.local import LOOPBACK, ReservedPorts, stored_secret
from myor.services.loopback import choose_port
from myor.services.supervisor_config import MYOR_COMMAND, Service, SupervisorConfig
from myor.settings import Settings

API_SERVICE = "serve"
USUAL_API_PORT = 8642

_HEALTH_PATH = "/healthz"


def api_service(settings: Settings, ports: ReservedPorts, tell: Tell) -> Service:
    port = choose_port(ports, "the API", settings.api_port, "MYOR_API_PORT", USUAL_API_PORT, tell)
    environment = {}
    if not settings.api_tokens and not settings.api_public:
        environment["MYOR_API_TOKENS"] = stored_secret(settings.home / "api.token")
    if settings.database_url and not settings.api_database_url:
        tell(
            "The API shares the pipeline's login. Put one with only the role myor_reader in MYOR_API_DATABASE_URL."
        )
    command = [*MYOR_COMMAND, "serve", "--host", LOOPBACK, "--port", str(port)]
    return Service(API_SERVICE, command, environment, f"http://{LOOPBACK}:{port}{_HEALTH_PATH}")


def api_access(home: Path) -> tuple[str, str | None]:
    """The address of this home's API, and its generated token. It has none if it is public or has tokens set."""
    service = SupervisorConfig(home).services()[API_SERVICE]
    return str(service.health_url).removesuffix(_HEALTH_PATH), service.environment.get("MYOR_API_TOKENS")
