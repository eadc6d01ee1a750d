"""What each `yardhold incident` command asks of the service, and prints."""

import shlex
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import typer

from app.cli import console
from app.cli.flags import DEFAULT_URL
from app.cli.incident import text
from app.cli.incident.finding import SHORT_ID, find_timetable
from app.cli.inputs import bad_flag
from app.cli.service_client import ServiceClient, ServiceError

# What comes with every report.
_ROUTINE = ("feed", "checked")


@dataclass
class Desk:
    """One incident, as the last answer gave it."""

    client: ServiceClient
    incident: Any
    as_json: bool = False
    wait_s: float = 0

    @property
    def _path(self) -> str:
        return f"/v1/incidents/{self.incident['id']}"

    def _say(self, content: object, lines: Iterable[str]) -> None:
        if self.as_json:
            console.say_json(content)
        else:
            console.say(list(lines))

    def _command(self, verb: str, flags: str) -> str:
        url = "" if self.client.url == DEFAULT_URL else f" --url {shlex.quote(self.client.url)}"
        return f"yardhold incident {verb} {self.incident['id'][:SHORT_ID]} {flags}{url}"

    def open(self, flags: Mapping[str, Any]) -> None:
        from app.cli.incident.bodies import opening

        body = opening(find_timetable(self.client, flags["timetable"]), flags)
        self.incident = self.client.post("/v1/incidents", body, wait=self.wait_s)
        self.show()

    def update(self, flags: Mapping[str, Any]) -> None:
        from app.cli.incident.bodies import update

        self.incident = self.client.post(
            f"{self._path}/updates", update(self.incident, flags), wait=self.wait_s
        )
        self.show()

    def await_planning(self) -> None:
        if self.incident["planning"]:
            self.incident = self.client.get(self._path, wait=self.wait_s)

    def show(self) -> None:
        self._say(self.incident, self._lines())

    def _lines(self) -> Iterator[str]:
        yield from text.incident_lines(self.incident)
        if self.incident["status"] == "ended":
            return
        if self.incident["in_force"] and (due := self._to_pass_on()):
            yield from ("", "Still to be passed on", *text.order_lines(due))
            yield f"When that is done: {self._command('given', '--all')}"
        if proposal := self.incident["proposal"]:
            yield from self._proposal_lines(proposal)
            choice = "" if proposal["metrics"] else " --alternative 0"
            command = self._command("accept", f"--job {proposal['job_id'][:SHORT_ID]}{choice}")
            yield f"To put it in force: {command}"

    def _proposal_lines(self, proposal: Any) -> Iterator[str]:
        path = f"/v1/jobs/{proposal['job_id']}/alternatives"
        # The first is offered at once, and the milder ones may take a moment more.
        ways = self.client.get(path, wait=self.wait_s)["items"] if proposal["has_alternatives"] else []
        return text.proposal_lines(proposal, ways)

    def why(self, alternative: int | None) -> None:
        proposal = self.incident["proposal"]
        if proposal and alternative is not None:
            title, path = (
                f"Alternative {alternative}",
                f"/v1/jobs/{proposal['job_id']}/alternatives/{alternative}",
            )
        elif proposal and proposal["metrics"]:
            title, path = "The proposal", f"/v1/jobs/{proposal['job_id']}"
        elif proposal:
            job = self.client.get(f"/v1/jobs/{proposal['job_id']}", wait=self.wait_s)
            reasons = [it["message"] for it in (job["diagnosis"] or {}).get("reasons", ())]
            return self._say(job, [*reasons, "For the orders of a way out, add --alternative 0."])
        elif alternative is not None:
            raise bad_flag("--alternative", "there is no proposal.")
        else:
            title, path = "The plan in force, as it was accepted", self._path
        plan = self.client.get(f"{path}/plan")
        return self._say(plan, [title, *text.plan_lines(plan)])

    def accept(self, job: str | None, alternative: int | None) -> None:
        body = {"job_id": self._job_id(job, alternative), "alternative": alternative}
        try:
            self.incident = self.client.post(f"{self._path}/accept", body, wait=self.wait_s)
        except ServiceError as error:
            if error.problem.get("code") == "stale_proposal" and not self.as_json:
                with suppress(ServiceError):
                    self.incident = self.client.get(self._path, wait=self.wait_s)
                    self.show()
            raise
        self.show()

    def _job_id(self, start: str | None, alternative: int | None) -> str:
        """That of the proposal which the person has read, though a newer one may have come."""
        proposal = self.incident["proposal"]
        if start is None and proposal is None:
            raise ServiceError(f"There is no proposal. {text.state_line(self.incident)}", 409)
        if start is None and sys.stdin.isatty() and not self.as_json:
            console.say(self._proposal_lines(proposal))
            typer.confirm(
                f"Put {'it' if alternative is None else f'alternative {alternative}'} in force?", abort=True
            )
        if proposal and proposal["job_id"].startswith(start or ""):
            return str(proposal["job_id"])
        offered = (it["details"].get("job_id", "") for it in self._log("proposal", "checked"))
        return next((it for it in offered if it.startswith(start or "")), start or "")

    def _orders(self, **filters: Any) -> list[Any]:
        return list(self.client.items(f"{self._path}/orders", **filters))

    def _to_pass_on(self, **filters: Any) -> list[Any]:
        return [order for order in self._orders(**filters) if order["to_pass_on"]]

    def orders(self, location: str | None, train: str | None, everything: bool) -> None:
        orders = [
            order
            for order in self._orders(location=location, train=train)
            if everything or order["to_pass_on"] or order["state"] not in ("done", "withdrawn")
        ]
        listed = text.order_lines(orders) if orders else ["No orders."]
        self._say({"items": orders}, [text.state_line(self.incident), *listed])

    def given(self, starts: Sequence[str], location: str | None, train: str | None, note: str | None) -> None:
        chosen = self._orders(location=location, train=train)
        orders = [_order_named(chosen, start) for start in starts] or [
            it for it in chosen if it["to_pass_on"]
        ]
        marked = [self.client.post(f"{self._path}/orders/{it['id']}/given", {"note": note}) for it in orders]
        head = "Recorded as passed on" if marked else "Nothing was left to pass on."
        self._say({"items": marked}, [head, *text.order_lines(marked)])

    def compare(self, reopenings: Sequence[str], closure_name: str | None) -> None:
        from app.cli.incident.bodies import IncidentTimes, closure_named

        times, closure = IncidentTimes.of_incident(self.incident), closure_named(self.incident, closure_name)
        ends = {closure["end"], *(times.read(it, "--reopening").isoformat() for it in reopenings)}
        body = {"reopenings": sorted(ends), "closure_id": closure["id"]}
        comparison = self.client.post(f"{self._path}/comparisons", body, wait=self.wait_s)
        self._say(comparison, text.comparison_lines(comparison, self.incident["now"]))

    def _log(self, *kinds: str) -> Iterator[Any]:
        return self.client.items(f"{self._path}/log", kind=kinds or None)

    def log(self, everything: bool) -> None:
        entries = [it for it in self._log() if everything or it["kind"] not in _ROUTINE]
        self._say({"items": entries}, text.log_lines(entries))

    def report(self) -> None:
        report = self.client.get(f"{self._path}/report")
        self._say(report, text.report_lines(report))

    def end(self, note: str | None, sure: bool) -> None:
        if not sure and sys.stdin.isatty() and self.incident["status"] == "open":
            console.say([f"{self.incident['name']}. {text.state_line(self.incident)}"])
            typer.confirm("End it? It cannot be opened again.", abort=True)
        self.incident = self.client.post(f"{self._path}/end", {"note": note})
        if self.as_json:
            self.show()
        else:
            self.report()


def _order_named(orders: Sequence[Any], start: str) -> Any:
    found = [order for order in orders if order["id"].startswith(start)]
    if len(found) != 1:
        raise bad_flag(
            "--order", f"{start[:100]!r} fits {len(found) or 'no'} orders. `incident orders` lists them."
        )
    return found[0]
