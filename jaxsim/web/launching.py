"""The routes that start a run and follow it."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import JSONResponse, RedirectResponse

from jaxsim.core.errors import InputError
from jaxsim.formats.scenario_source import BUILT_IN
from jaxsim.formats.toml_scenario import write_toml
from jaxsim.web import library
from jaxsim.web.form import PREFIX, Form
from jaxsim.web.jobs import Jobs, TooManyJobs
from jaxsim.web.models import require_small
from jaxsim.web.pages import html, render
from jaxsim.web.root import Root
from jaxsim.web.submission import Base

_LARGEST_FORM_BYTES = 2**20
_LONGEST_NAME = 100


async def _sent(request: Request) -> dict[str, str]:
    if not request.headers.get("content-type", "").startswith("application/x-www-form-urlencoded"):
        raise HTTPException(415, "Send the form as application/x-www-form-urlencoded")
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _LARGEST_FORM_BYTES:
            raise HTTPException(413, "The form is larger than 1 MB; put so large a scenario in a file")
    return dict(parse_qsl(body.decode(errors="replace").replace("%0D%0A", "%0A"), keep_blank_values=True))


def launching_routes(root: Root, jobs: Jobs) -> APIRouter:
    router = APIRouter()

    def form_page(
        scenario: str, base: Base, sent: Mapping[str, str], error: str = "", status: int = 200
    ) -> Response:
        path = Path(scenario)
        name = path.parent.name if path.name == "scenario.toml" and path.parent.name else path.stem
        page = render(
            "new",
            scenario=scenario,
            scenarios=list(dict.fromkeys([*BUILT_IN, *library.scenario_files(root), scenario])),
            form=Form.of(base.model, base.draft.validate()),
            cautions=base.cautions,
            prefix=PREFIX,
            sent={"name": name, "further": ""} | dict(sent),
            error=error,
            limits=jobs.limits,
            longest_name=_LONGEST_NAME,
        )
        return html(page, status)

    @router.get("/new")
    def new(scenario: str = "flu") -> Response:
        return form_page(scenario, Base.read(root, scenario), {})

    @router.post("/new")
    def start(sent: Annotated[dict[str, str], Depends(_sent)]) -> Response:
        scenario, name = sent.get("scenario", ""), sent.get("name", "").strip()
        base = Base.read(root, scenario)
        form = Form.of(base.model, base.draft.validate())
        try:
            if unknown := [
                key
                for key in sent
                if key not in ("scenario", "name", "further") and not key.startswith(PREFIX)
            ]:
                raise InputError(
                    f"{unknown[0]}: is not a field of the form; a setting is sent as {PREFIX}KEY"
                )
            if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
                raise InputError(f"Name: give the run a name, of up to {_LONGEST_NAME} printable characters")
            settings = base.changed(root, form.changes(sent, sent.get("further", "")))
            require_small(base.model, settings, jobs.limits)
            job = jobs.start(name, write_toml(base.model, settings))
        except InputError as error:
            status = 429 if isinstance(error, TooManyJobs) else 400
            return form_page(scenario, base, sent, root.shorten(str(error)), status)
        return RedirectResponse(f"/jobs/{job.id}", 303)

    @router.get("/jobs/{job_id}")
    def watch(job_id: str) -> Response:
        job = jobs.get(job_id)
        return html(render("job", id=job.id, name=job.request["name"], status=job.status))

    @router.get("/jobs/{job_id}/status")
    def status(job_id: str) -> Response:
        return JSONResponse(asdict(jobs.get(job_id).status))

    @router.post("/jobs/{job_id}/cancel")
    def cancel(job_id: str) -> Response:
        jobs.cancel(job := jobs.get(job_id))
        return RedirectResponse(f"/jobs/{job.id}", 303)

    @router.post("/jobs/{job_id}/dismiss")
    def dismiss(job_id: str) -> Response:
        jobs.dismiss(jobs.get(job_id))
        return RedirectResponse("/", 303)

    return router
