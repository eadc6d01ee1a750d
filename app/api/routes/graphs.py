"""Train graphs: drawn as SVG, and as data for a client that draws its own."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel

from app.api import lookup
from app.api.dependencies import Service, ServiceDep
from app.api.errors import ApiError, problems
from app.graph.approaches import Approaches, job_approaches
from app.graph.diagram import Diagram
from app.graph.graphs import job_diagram, timetable_diagram
from app.graph.occupancy import OccupancyChart, job_occupancy, timetable_occupancy
from app.graph.svg import DEFAULT_WIDTH, draw
from app.graph.view import View
from app.jobs.documents import Findings
from app.railway.document import Id
from app.railway.request import Request
from app.railway.timetable import Paths, Timetable
from app.railway.timetable_json.schema import Time
from app.store.tables import JobRow

router = APIRouter(prefix="/v1", tags=["graphs"], responses=problems(404))


class SvgResponse(Response):
    media_type = "image/svg+xml"


def _window(
    start: Annotated[Time | None, Query(description="Without an offset, in the timetable's zone.")] = None,
    end: Annotated[Time | None, Query(description="By default, the hours that matter most.")] = None,
) -> View:
    return View(start=start, end=end)


WindowDep = Annotated[View, Depends(_window)]


def _view(
    window: WindowDep,
    line: Annotated[
        list[Id] | None,
        Query(max_length=2000, description="Locations from top to bottom, joined by the fewest segments."),
    ] = None,
    train: Annotated[Id | None, Query(description="Follow this train's route, in place of a `line`.")] = None,
) -> View:
    return View(line or (), train, window.start, window.end)


ViewDep = Annotated[View, Depends(_view)]
Width = Annotated[int, Query(ge=800, le=10_000, description="In pixels.")]
Height = Annotated[int | None, Query(ge=300, le=10_000, description="By default, to suit the line.")]
Fallback = Annotated[bool, Query(description="Show the plan under an infeasible job's remedy.")]
AlternativeIndex = Annotated[int | None, Query(ge=0, le=1000, description="Show this alternative's plan.")]


@router.get("/timetables/{timetable_id}/graph.svg", response_class=SvgResponse)
def get_timetable_graph(
    timetable_id: Id, service: ServiceDep, view: ViewDep, width: Width = DEFAULT_WIDTH, height: Height = None
) -> Response:
    """The train graph of a timetable: by default its busiest twelve hours, on its busiest line."""
    return svg_response(draw(timetable_diagram(_excerpt(service, timetable_id, view), view), width, height))


@router.get("/timetables/{timetable_id}/graph", response_model=Diagram)
def get_timetable_diagram(timetable_id: Id, service: ServiceDep, view: ViewDep) -> Response:
    """What `graph.svg` draws, as data."""
    return json_response(timetable_diagram(_excerpt(service, timetable_id, view), view))


@router.get("/timetables/{timetable_id}/occupancy", response_model=OccupancyChart)
def get_timetable_occupancy(
    timetable_id: Id, location: Id, service: ServiceDep, window: WindowDep
) -> Response:
    """Which train is planned on which track of a station, and when."""
    return json_response(timetable_occupancy(_excerpt(service, timetable_id, window), location, window))


@router.get("/jobs/{job_id}/graph.svg", response_class=SvgResponse, responses=problems(409))
def get_job_graph(
    job_id: Id,
    service: ServiceDep,
    view: ViewDep,
    width: Width = DEFAULT_WIDTH,
    height: Height = None,
    fallback: Fallback = False,
    alternative: AlternativeIndex = None,
) -> Response:
    """The best plan so far against the timetable. Without one, the timetable and any trapped trains."""
    request, paths = _plan(service, job_id, fallback, alternative)
    diagram = job_diagram(request, paths or {}, _trapped(service, job_id) if paths is None else (), view)
    if fallback or paths is None or alternative is not None:
        state = (
            "No plan" if paths is None else "Under the remedy" if alternative is None else "An alternative"
        )
        diagram = diagram.model_copy(update={"title": f"{state} · {diagram.title}"})
    return svg_response(draw(diagram, width, height))


@router.get("/jobs/{job_id}/graph", response_model=Diagram, responses=problems(409))
def get_job_diagram(
    job_id: Id,
    service: ServiceDep,
    view: ViewDep,
    fallback: Fallback = False,
    alternative: AlternativeIndex = None,
    affected_only: Annotated[
        bool, Query(description="Only changed, reported, interrupted and trapped trains.")
    ] = False,
) -> Response:
    """What `graph.svg` draws, as data."""
    request, paths = _plan(service, job_id, fallback, alternative)
    trapped = _trapped(service, job_id) if paths is None else ()
    return json_response(job_diagram(request, paths or {}, trapped, view, affected_only=affected_only))


@router.get("/jobs/{job_id}/occupancy", response_model=OccupancyChart, responses=problems(409))
def get_job_occupancy(
    job_id: Id,
    location: Id,
    service: ServiceDep,
    window: WindowDep,
    fallback: Fallback = False,
    alternative: AlternativeIndex = None,
) -> Response:
    """Which train is on which track of a station under the best plan so far, or as planned without one."""
    request, paths = _plan(service, job_id, fallback, alternative)
    return json_response(job_occupancy(request, paths or {}, location, window))


@router.get("/jobs/{job_id}/approaches", response_model=Approaches, responses=problems(409))
def get_job_approaches(
    job_id: Id, service: ServiceDep, fallback: Fallback = False, alternative: AlternativeIndex = None
) -> Response:
    """The lines into the closed yard, and which train stands on which of their sidings when."""
    request, paths = _plan(service, job_id, fallback, alternative)
    return json_response(job_approaches(request, paths or {}))


def _excerpt(service: Service, timetable_id: str, view: View) -> Timetable:
    """Only a default window needs every train."""
    source = lookup.source(service, timetable_id)
    if view.start is None or view.end is None:
        return source.whole()
    return source.excerpt(*view.window(source.zone, (0, 1)), [view.train] if view.train else [])


def _plan(
    service: Service, job_id: str, fallback: bool, alternative: int | None
) -> tuple[Request, Paths | None]:
    if alternative is not None:
        plan = lookup.alternative_plan(service, job_id, alternative)
        return plan.request, plan.paths
    try:
        plan = lookup.job_plan(service, job_id, fallback)
    except ApiError as error:
        if error.code != "no_plan":
            raise
        return lookup.job_request(service, job_id), None
    return plan.request, plan.paths


def _trapped(service: Service, job_id: str) -> tuple[str, ...]:
    with service.database.begin() as session:
        diagnosis = Findings.model_validate(lookup.row(session, JobRow, job_id).findings).diagnosis
    return diagnosis.trains if diagnosis else ()


def svg_response(text: str) -> Response:
    return SvgResponse(text, headers={"Content-Security-Policy": "default-src 'none'"})


def json_response(document: BaseModel) -> Response:
    return Response(document.model_dump_json(), media_type="application/json")
