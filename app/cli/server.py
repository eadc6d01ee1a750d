"""Serving the API beside the workers."""

import asyncio
import socket
import sys
from contextlib import AbstractContextManager, nullcontext

import structlog
import typer
import uvicorn
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.api.access import is_loopback
from app.api.application import create_app
from app.api.dependencies import Service
from app.api.errors import ApiError
from app.cli.process import Process
from app.incidents.coordinator import Coordinator
from app.logs import configure_logs
from app.settings import Settings, SetupError
from app.store import keys
from app.store.connect import migrated_database
from app.store.database import Database

log = structlog.get_logger()


class _HttpServer(uvicorn.Server):
    def capture_signals(self) -> AbstractContextManager[None]:  # type: ignore[override]
        """The process handles signals itself, as it has workers and a database to stop too."""
        return nullcontext()


class _Protocol(HttpToolsProtocol):
    def send_400_response(self, msg: str) -> None:
        """Even what is not HTTP is answered with a problem."""
        detail = "The request is not valid HTTP, or its URL is longer than 65,535 bytes."
        response = ApiError(400, "bad_request", detail, headers={"Connection": "close"}).response()
        headers = b"".join(b"%s: %s\r\n" % header for header in response.raw_headers)
        self.transport.write(b"HTTP/1.1 400 Bad Request\r\n" + headers + b"\r\n" + response.body)
        self.transport.close()


def run_service(settings: Settings, demo: bool) -> None:
    configure_logs(settings)
    # While one thread parses a large body, another request waits this long each time that it needs Python.
    sys.setswitchinterval(0.0005)
    with _bound(settings) as server_socket, migrated_database(settings, "own") as database:
        host, port = server_socket.getsockname()[:2]
        public = not is_loopback(host)
        if public:
            _refuse_without_keys(database, settings.host)
        process = Process(settings, database)
        service = Service(settings, database, process.listener, lambda: process.workers.warm, public)
        address = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        process.run(lambda: _serve(process, service, server_socket, address, demo))


def _bound(settings: Settings) -> socket.socket:
    """Bound first, so that a port in use is found out before anything starts. It does not listen yet."""
    server_socket = socket.socket(
        socket.AF_INET6 if ":" in settings.host else socket.AF_INET, proto=socket.IPPROTO_TCP
    )
    server_socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        server_socket.bind((settings.host, settings.port))
    except OSError as error:
        server_socket.close()
        place = f"{settings.host}:{settings.port}"
        raise SetupError(
            f"Cannot listen on {place}: {error.strerror}. Give another --port or --host."
        ) from None
    return server_socket


def _refuse_without_keys(database: Database, host: str) -> None:
    with database.begin() as session:
        if not keys.every(session):
            raise SetupError(
                f"Without API keys the service listens only on loopback, not on {host}. "
                "Make one first: yardhold keys create NAME --role admin"
            )


async def _serve(
    process: Process, service: Service, server_socket: socket.socket, address: str, demo: bool
) -> None:
    config = uvicorn.Config(
        create_app(service),
        http=_Protocol,
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=5,
    )
    server = _HttpServer(config)
    server_socket.listen(config.backlog)
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(server.serve([server_socket]))
        log.info("listening", address=address)
        greeting = tasks.create_task(_greet(service, address, demo))
        coordinator = Coordinator(service.settings, service.database, service.listener, service.timetables)
        coordinating = tasks.create_task(coordinator.run())
        await process.stopping.wait()
        greeting.cancel()
        coordinating.cancel()
        service.close()
        server.should_exit = True


async def _greet(service: Service, address: str, demo: bool) -> None:
    if demo:
        from app.cli.demo import show_demo

        await show_demo(service, address)
    typer.echo(f"Yardhold is at {address}, and its API is described at {address}/docs. Ctrl-C stops it.")
