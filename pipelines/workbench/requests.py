"""What the screens may ask. Each function takes the fields of its request, and returns JSON."""

import hashlib
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from prodnet.model.problems import InputError, Problem
from prodnet.model.schema.inputs import INPUTS
from prodnet.pipelines.actions.launch import Launch
from prodnet.pipelines.runs.files_behind import Survey, claim, fingerprint
from prodnet.pipelines.runs.prepared import Prepared
from prodnet.pipelines.scenario.document import read_document
from prodnet.pipelines.scenario.editing import Edit
from prodnet.pipelines.scenario.locate import same_name
from prodnet.pipelines.scenario.scenario import load_scenario, name_of
from prodnet.pipelines.warehouse.stored import stored_runs
from prodnet.pipelines.warehouse.workspace import Workspace
from prodnet.pipelines.workbench import listing, plans, problems, tables
from prodnet.pipelines.workbench.drafts import Draft, Drafts
from prodnet.pipelines.workbench.folder import Folder, content_of, digest, parent_of
from prodnet.pipelines.workbench.guards import UPLOAD_BYTES
from prodnet.pipelines.workbench.jobs import Job, Jobs
from prodnet.pipelines.workbench.overview import overview, vocabulary
from prodnet.pipelines.workbench.sheets import Query, Sheet, Window

_OF_A_JOB = (
    "id",
    "name",
    "scenario",
    "state",
    "stage",
    "goal",
    "best",
    "gap",
    "settled",
    "decisions",
    "stopping",
    "currency",
    "ended",
    "status",
    "run",
)


@dataclass
class Requests:
    """Every public method is one."""

    workspace: Workspace
    folder: Folder
    drafts: Drafts
    jobs: Jobs
    dagster: str
    cluster: str

    def setup(self) -> dict[str, Any]:
        """`id` keeps apart the unsaved edits of folders that are served at one address in turn."""
        own = hashlib.sha256(bytes(self.folder.root)).hexdigest()[:12]
        return {
            "id": own,
            "folder": str(self.folder.root),
            "dagster": self.dagster,
            "upload_bytes": UPLOAD_BYTES,
            **vocabulary(),
        }

    def pulse(self, scenario: str | None = None) -> dict[str, Any]:
        """Asked every second or so. A mark changes when its part has to be asked for again."""
        files = None
        with suppress(InputError):
            files = scenario and fingerprint(self.folder.path(scenario))
        stored = self.workspace.runs.stat().st_mtime_ns if self.workspace.runs.exists() else 0
        return {
            "files": files,
            "plans": str(stored),
            "jobs": [*map(_of_job, self.jobs.all())],
        }

    def scenarios(self) -> list[dict[str, Any]]:
        return listing.scenarios(self.folder)

    def scenario(self, scenario: str, edits: list[Edit]) -> dict[str, Any]:
        path = self.folder.path(scenario)
        name, parent, content = name_of(path), parent_of(path), content_of(path)
        runs = stored_runs(self.workspace, name)
        latest = next((run for run in runs if run.record["status"] != "valid"), None)
        found = {
            "name": name,
            "read": digest(content),
            "writable": self.folder.holds(path),
            "parent": parent and {"id": self.folder.id_of(parent), "name": name_of(parent)},
            **listing.standing(latest, next((run for run in runs if run.has_plan), None), Survey().files(path)),
        }
        try:
            draft = self.drafts.of(self.drafts.scenario(path, edits, content))
            saved = read_document(path, path.name, content=content).values
            return found | {"description": draft.scenario.keys.description} | overview(draft, saved)
        except InputError as error:
            return found | {"unreadable": problems.shown(error.problems)}

    def problems(self, scenario: str, edits: list[Edit]) -> list[dict[str, Any]]:
        """Those of the checks, and what the latest run found beyond them, if that had these very files."""
        try:
            draft = self._draft(scenario, edits)
        except InputError as error:
            return problems.shown(error.problems)
        found, runs = draft.problems(), stored_runs(self.workspace, draft.scenario.name)
        if runs and not edits and not listing.has_changed(runs[0], Survey().files_of(draft.scenario)):
            known = set(map(str, found))
            found = [*found, *(own for own in runs[0].problems if str(own) not in known)]
        return problems.shown(found, draft)

    def rows(
        self,
        table: str,
        query: Query,
        window: Window,
        scenario: str = "",
        edits: list[Edit] | None = None,
        run: str = "",
    ) -> dict[str, Any]:
        sheet, draft = self._sheet(table, scenario, edits or [], run)
        rows = sheet.window(query, window)
        return {
            "meaning": sheet.meaning,
            "columns": sheet.described(),
            "all": sheet.frame.height,
            "count": len(sheet.positions(query)),
            "rows": sheet.cells(rows),
            "histories": list(tables.histories(draft, table, rows)) if draft and table in INPUTS else [],
        }

    def values(
        self, table: str, column: str, begun: str, scenario: str = "", edits: list[Edit] | None = None, run: str = ""
    ) -> list[str]:
        return self._sheet(table, scenario, edits or [], run)[0].values(column, begun)

    def picking(
        self, scenario: str, edits: list[Edit], table: str, query: Query, window: Window | None, column: str | None
    ) -> dict[str, Any]:
        return tables.picking(self._draft(scenario, edits), table, query, window, column)

    def taken_row(self, scenario: str, edits: list[Edit], table: str, rows: list[dict[str, str | None]]) -> int | None:
        return tables.taken_row(self._draft(scenario, edits), table, rows) if table in INPUTS else None

    def origin(self, scenario: str, edits: list[Edit], table: str, file: str, row: int) -> dict[str, Any] | None:
        """Where a row of the model's is written."""
        draft = self._draft(scenario, edits)
        typed = draft.input.prepared.reading.typed.get(table)
        return problems.target(
            draft, Problem("", file=file, row=row, sheet=typed.sheet if typed and typed.file == file else None)
        )

    def save(self, scenario: str, read: str, edits: list[Edit]) -> str:
        return self.folder.save(scenario, read, edits)

    def what_if(self, parent: str, name: str, description: str = "", edits: list[Edit] | None = None) -> str:
        if any(edit.op in ("drop", "unset") for edit in edits or ()):
            raise InputError(
                Problem("Your edits drop something that is saved, which a what-if cannot do. Undo that first.")
            )
        return self.folder.what_if(parent, name, description, edits or [])

    def rename(self, scenario: str, name: str) -> str:
        """Plans are stored by name and file, so those that are up to date are taken over by runs, which reuse them."""
        family = set(map(self.folder.id_of, self.folder.with_descendants(self.folder.path(scenario))))
        current = [
            own["id"] for own in self.scenarios() if own["id"] in family and own["plan"] and not own["plan"]["changed"]
        ]
        renamed = self.folder.rename(scenario, name)
        self.plan([renamed if own == scenario else own for own in current])
        return renamed

    def delete(self, scenario: str) -> None:
        self.folder.delete(scenario)

    def add_examples(self) -> None:
        self.folder.add_examples()

    def plan(self, scenarios: list[str]) -> None:
        paths = [self.folder.path(scenario) for scenario in scenarios]
        names = {path: name_of(path) for path in self.folder.paths().values()} if paths else {}
        for path in paths:
            if twins := [other for other, name in names.items() if name == names[path] and other != path]:
                raise same_name([twins[0], path], self.folder.root)
        for scenario, path in zip(scenarios, paths, strict=True):
            claim(self.workspace, path)
            order = Launch(str(path), self.workspace.root, cluster=self.cluster)
            self.jobs.add(Job(names[path], scenario, order, partial(self._prepared, path), currency=_currency(path)))

    def tighten(
        self, runs: list[str], gap: Annotated[float, Field(ge=0, lt=1)], seconds: Annotated[float, Field(gt=0, le=1e7)]
    ) -> list[str]:
        """Solves these very versions again, whatever has become of their files. Returns a job for each."""
        jobs = []
        for run in (plans.plan(self.workspace, own) for own in runs):
            flags = {"gap": gap, "time_limit": seconds}
            order = Launch(f"{run.name}@{run.run_id}", self.workspace.root, cluster=self.cluster, flags=flags)
            jobs.append(self.jobs.add(Job(run.name, None, order, currency=run.currency)))
        return jobs

    def stop(self, job: str, keep: bool) -> None:
        self.jobs.stop(job, keep)

    def versions(self, also: list[str]) -> list[dict[str, Any]]:
        """The latest plan of each version of each scenario, and these runs, newest first."""
        runs = [run for run in stored_runs(self.workspace) if run.has_plan]
        latest = {(run.name, run.record["version"]): run.run_id for run in reversed(runs)}
        wanted = {*latest.values(), *also}
        return [listing.about(run) for run in runs if run.run_id in wanted]

    def summary(self, run: str) -> dict[str, Any]:
        return plans.summary(plans.plan(self.workspace, run))

    def sections(self, run: str) -> str:
        return plans.sections(self.workspace, run)

    def compare(self, runs: Annotated[list[str], Field(min_length=2, max_length=4)]) -> dict[str, Any]:
        stored = [plans.plan(self.workspace, run) for run in runs]
        return plans.compared(stored) | {"plans": [*map(listing.about, stored)]}

    def _draft(self, scenario: str, edits: list[Edit]) -> Draft:
        return self.drafts.of(self.drafts.scenario(self.folder.path(scenario), edits))

    def _sheet(self, table: str, scenario: str, edits: list[Edit], run: str) -> tuple[Sheet, Draft | None]:
        if run:
            return plans.result_sheet(self.workspace, run, table), None
        return tables.sheet_of(draft := self._draft(scenario, edits), table), draft

    def _prepared(self, path: Path) -> Prepared | None:
        with suppress(InputError, OSError):  # the run tells of it
            return self.drafts.prepared(path)
        return None


def _currency(path: Path) -> str:
    with suppress(InputError):
        return load_scenario(path).keys.currency
    return ""


def _of_job(job: Job) -> dict[str, Any]:
    seconds = job.started and (job.ended or time.time()) - job.started
    return {key: getattr(job, key) for key in _OF_A_JOB} | {
        "seconds": seconds,
        "problems": problems.shown(job.problems)[:5],
    }
