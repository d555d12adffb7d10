"""Who may see the console and act in it. Airflow's auth manager decides, whichever one it is."""

from dataclasses import dataclass
from typing import Annotated, Literal
from urllib.parse import urlsplit

from airflow.api_fastapi.app import get_auth_manager
from airflow.api_fastapi.auth.managers.models.base_user import BaseUser
from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity, DagDetails
from airflow.api_fastapi.core_api.security import get_user
from airflow.configuration import conf
from airflow.models.dag import DagModel
from fastapi import Depends, HTTPException, Request

from myor.dag_names import BONDS_PUBLISH, dag_id
from myor.settings import load_settings


class Forbidden(HTTPException):
    """A refusal whose reason may be shown."""

    def __init__(self, reason: str) -> None:
        super().__init__(403, reason)


@dataclass(frozen=True)
class Visitor:
    """The rights to act only choose which buttons to show. Airflow's API checks them again."""

    user: BaseUser

    @property
    def name(self) -> str:
        return self.user.get_name()

    def may_read(self, dag: str) -> bool:
        return self._may("GET", dag, None)

    def may_start(self, dag: str) -> bool:
        return self._may("POST", dag, DagAccessEntity.RUN)

    def may_answer(self, dag: str) -> bool:
        return self._may("PUT", dag, DagAccessEntity.HITL_DETAIL)

    def _may(self, method: Literal["GET", "POST", "PUT"], dag: str, entity: DagAccessEntity | None) -> bool:
        team = DagModel.get_team_name(dag) if conf.getboolean("core", "multi_team") else None
        return get_auth_manager().is_authorized_dag(
            method=method, access_entity=entity, details=DagDetails(id=dag, team_name=team), user=self.user
        )


def require_login(request: Request, user: Annotated[BaseUser, Depends(get_user)]) -> Visitor:
    """Every route depends on this. The pages show every benchmark, so the login must read every publishing DAG."""
    visitor = Visitor(user)
    dags = [*(dag_id(each.name, "publish") for each in load_settings().published_benchmarks()), BONDS_PUBLISH]
    if not all(map(visitor.may_read, dags)):
        raise Forbidden(f"Your login may not read the DAGs {', '.join(dags)}. Ask Airflow's administrator.")
    request.state.visitor = visitor
    return visitor


CurrentVisitor = Annotated[Visitor, Depends(require_login)]


def is_cross_site(request: Request) -> bool:
    """Whether another site may have made the browser send this request, with the visitor's login cookie.

    A page cannot set these headers. Browsers send the first only over HTTPS and to loopback.
    """
    if site := request.headers.get("Sec-Fetch-Site"):
        return site != "same-origin"
    if origin := request.headers.get("Origin"):
        public = urlsplit(conf.get("api", "base_url", fallback="")).netloc
        return origin.partition("://")[2] not in {request.headers.get("Host"), public} - {""}
    return "Cookie" in request.headers
