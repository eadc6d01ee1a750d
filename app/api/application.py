"""The application: its routes, behind one middleware."""

from functools import cache
from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi.routing import APIRoute
from fastapi_offline import FastAPIOffline

from app.api.bodies import BoundedRoute
from app.api.dependencies import Service
from app.api.errors import add_handlers
from app.api.middleware import RequestMiddleware
from app.api.openapi import DESCRIPTION, completed
from app.api.query import check_query
from app.api.routes import (
    alternatives,
    audit,
    checks,
    closures,
    comparisons,
    events,
    exports,
    graphs,
    imports,
    incident_views,
    incidents,
    jobs,
    models,
    operations,
    plans,
    timetables,
)
from app.web import page

ROUTERS = [
    incidents.router,
    incident_views.router,
    timetables.router,
    closures.router,
    jobs.router,
    plans.router,
    alternatives.router,
    imports.router,
    exports.router,
    models.router,
    events.router,
    comparisons.router,
    checks.router,
    graphs.router,
    audit.router,
    operations.router,
    page.router,
]


def create_app(service: Service | None = None) -> FastAPI:
    """Without a service, it can only describe itself."""
    app = FastAPIOffline(
        title="Yardhold",
        version=version("yardhold"),
        description=DESCRIPTION,
        # ReDoc and Swagger's validator would call out, and a control room has no internet.
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        dependencies=[Depends(check_query)],
    )
    for router in ROUTERS:
        for route in router.routes:
            # Set here and not by each router, so that none can be without it.
            if type(route) is APIRoute:
                route.__class__ = BoundedRoute
        app.include_router(router)
    add_handlers(app)
    generated = app.openapi
    app.openapi = cache(lambda: completed(generated()))  # type: ignore[method-assign]
    if service:
        app.state.service = service
        app.add_middleware(RequestMiddleware, service=service)
    return app
