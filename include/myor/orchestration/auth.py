"""Airflow's simple auth manager, with the logins of `myor user` in place of its fixed list."""

from typing import Annotated, Any

from airflow.api_fastapi.auth.managers.simple.datamodels.login import LoginBody, LoginResponse
from airflow.api_fastapi.auth.managers.simple.simple_auth_manager import SimpleAuthManager
from airflow.api_fastapi.auth.managers.simple.user import SimpleAuthManagerUser
from airflow.api_fastapi.auth.managers.simple.utils import parse_login_body
from fastapi import APIRouter, Depends, FastAPI, HTTPException, status

from myor.services.logins import Login, Logins, Role
from myor.settings import home_folder

_AIRFLOW_ROLES = {Role.VIEWER: "VIEWER", Role.OPERATOR: "USER", Role.ADMIN: "ADMIN"}


class NamedLogins(SimpleAuthManager):
    def init(self) -> None:
        """The parent would make up passwords for its own list, and write them to the log."""

    def get_fastapi_app(self) -> FastAPI | None:
        app, router = super().get_fastapi_app(), APIRouter()
        for path in ("/token", "/token/cli"):
            router.post(path, status_code=status.HTTP_201_CREATED)(self._log_in)
        if app is not None:
            app.router.routes[:0] = router.routes  # ahead of the parent's own
        return app

    def serialize_user(self, user: SimpleAuthManagerUser) -> dict[str, Any]:
        return super().serialize_user(user) | {"salt": _logins().all()[user.username].salt}

    def deserialize_user(self, token: dict[str, Any]) -> SimpleAuthManagerUser:
        """A removed login's sessions end at once, and stay ended if the name is added again."""
        login = _logins().all().get(token["sub"])
        if login is None or login.salt != token.get("salt", ""):
            raise ValueError(f"the login {token['sub']} was removed")
        return _user(login)

    def _log_in(self, body: Annotated[LoginBody, Depends(parse_login_body)]) -> LoginResponse:
        login = _logins().check(body.username, body.password)
        if login is None:
            raise HTTPException(status.HTTP_401_UNAUTHORIZED, "Invalid credentials")
        return LoginResponse(access_token=self.generate_jwt(_user(login)))


def _logins() -> Logins:
    return Logins(home_folder())


def _user(login: Login) -> SimpleAuthManagerUser:
    return SimpleAuthManagerUser(username=login.name, role=_AIRFLOW_ROLES[login.role])
