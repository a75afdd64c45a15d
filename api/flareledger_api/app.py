"""The FastAPI application."""

import importlib
import pkgutil
from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline

from flareledger_api import problems, routes
from flareledger_api.access import authorise
from flareledger_api.backend import Backend
from flareledger_api.crowding import Crowding
from flareledger_api.measuring import Measuring


def create_app(backend: Backend) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="Flareledger",
        summary="Running annual totals of methane destroyed, against the methane-generated cap.",
        version=version("flareledger"),
        redoc_url=None,
        dependencies=[Depends(authorise)],
    )
    app.state.backend = backend
    problems.install(app)
    app.add_middleware(Crowding)
    app.add_middleware(Measuring)
    for found in pkgutil.iter_modules(routes.__path__):
        app.include_router(
            importlib.import_module(f"{routes.__name__}.{found.name}").router,
            responses=problems.documented(400, 401, 403, 503),
        )
    return app
