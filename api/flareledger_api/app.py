"""The FastAPI application."""

from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from flareledger_api import problems
from flareledger_api.backend import Backend
from flareledger_api.measuring import Measuring
from flareledger_api.routes import health, hours, readings, sites


def create_app(backend: Backend) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="Flareledger",
        summary="Running annual totals of methane destroyed, against the methane-generated cap.",
        version=version("flareledger"),
        redoc_url=None,
    )
    app.state.backend = backend
    problems.install(app)
    app.add_middleware(Measuring)
    for routes in (readings, sites, hours, health):
        app.include_router(routes.router)
    return app
