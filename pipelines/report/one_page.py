"""One A4 sheet for a board: the decisions, their case, the map, how sure it is, and what it assumes."""

from textwrap import shorten

from prodnet.pipelines.report import story
from prodnet.pipelines.report.case_sections import cash_chart
from prodnet.pipelines.report.case_story import assumptions, case_of, case_sentences, findings, key_figures
from prodnet.pipelines.report.network_map import network_map
from prodnet.pipelines.report.page import rendered
from prodnet.pipelines.warehouse.stored import StoredRun

_PICTURE_HEIGHT = 210
_ROOM, _LINE = 900, 60
"""The characters that a list may take, and what a sentence takes besides its own. The page's script does the rest."""


def render_one_page(run: StoredRun) -> str:
    worth = story.of_own_data(run, story.WORTH)
    opening = story.opening(run)
    decisions = {heading: sentences for heading, sentences in opening.items() if heading != worth}
    decisions[story.of_own_data(run, "What to do")] = story.actions(run)
    sure = [*story.certainty(run), *opening.get(worth, ()), *findings(run, "timing")]
    sure = [sentence for sentence in sure if run.calendar.basis not in sentence]  # the assumptions say that
    return rendered(
        "one_page.html",
        title=run.name,
        description=shorten(run.record["description"] or "", 300, placeholder=" ..."),
        decisions={heading: _within(sentences, _ROOM) for heading, sentences in decisions.items()},
        figures=key_figures(run),
        case=(
            story.of_own_data(run, "The business case"),
            _within([*case_sentences(run), story.cost_sentence(run)], 2 * _ROOM),
        ),
        cash=cash_chart(run, _PICTURE_HEIGHT - 50) if case_of(run) else None,
        map=network_map(run, _PICTURE_HEIGHT),
        map_title=f"The network in {run.headings[-1]}",
        closing={"How sure it is": _within(sure, _ROOM), "Assumptions": _within(assumptions(run), _ROOM)},
        footer=f"{run.label}, planned on {run.record['started_at']:%Y-%m-%d} with prodnet. Run {run.run_id}.",
    )


def _within(sentences: list[str], room: int) -> list[str]:
    """The first ones, and a count of the rest."""
    kept: list[str] = []
    for sentence in sentences:
        if room <= 0:
            return [*kept, f"The full report has {len(sentences) - len(kept)} more."]
        kept.append(shorten(sentence, _ROOM // 2, placeholder=" ... (see the full report)"))
        room -= len(kept[-1]) + _LINE
    return kept
