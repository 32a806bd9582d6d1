"""A plan as pages that work offline: its own, the customers' letters, and a notebook's summary."""

from typing import Any, NamedTuple, Self

from wsrp_jax.explain.headline import make_headline
from wsrp_jax.explain.notifications import notifications
from wsrp_jax.explain.result_data import ResultData, instance_and_plan
from wsrp_jax.explain.rota import (
    STEADY,
    Rota,
    Stop,
    by_customer,
    make_rota,
    regular_calls,
    workers_weeks,
)
from wsrp_jax.explain.unassigned import explain_vacancies
from wsrp_jax.formats.containers.files import PathLike, write_whole
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.terms import HARD_TERMS
from wsrp_jax.report.drawing import FIGURE_STYLE, TEMPLATES, as_svg, worker_colour
from wsrp_jax.report.itinerary import Itineraries, itineraries_by_worker
from wsrp_jax.report.plan_layout import RouteMap, Timeline, in_lanes, legs_of, shortened


class DayView(NamedTuple):
    rota: Rota
    itineraries: Itineraries
    timeline: Timeline
    vacant_lanes: list[list[Stop]]
    map: RouteMap

    @classmethod
    def of(cls, day: Rota) -> Self:
        vacancies = in_lanes(day.empty_slots)
        return cls(day, Itineraries(day), Timeline.of(day), vacancies, RouteMap(day))


def write_page(
    plan: ResultData | Plan,
    path: PathLike,
    *,
    instance: Instance | None = None,
    with_notes: bool = False,
) -> None:
    """Write the page for a result, or for a bare plan with its `instance`.

    `with_notes` puts people's notes, which may hold key-safe codes, in the list of whom to ring.
    """
    result = plan if isinstance(plan, ResultData) else None
    day, bare = instance_and_plan(plan, instance)
    rota = make_rota(day, bare)
    vacancies = (result and result.vacancies) or explain_vacancies(day, bare)
    sheets = itineraries_by_worker(rota, with_the_idle=False)
    page = TEMPLATES.get_template("plan.html").render(
        **_summary(rota, result),
        vacancies={vacancy.visit: vacancy for vacancy in vacancies},
        notices=result and result.changes and notifications(rota, result.changes),
        with_notes=with_notes,
        days=[DayView.of(each) for each in rota.days],
        weeks=workers_weeks(rota) if rota.by_date else (),
        sheets=sheets,
        number={who: number for number, who in enumerate(sheets, start=1)},
        customers=by_customer(rota),
        regular_calls=regular_calls(rota),
        steady=STEADY,
        short=shortened(visit.label for visit in day.visits),
        legs_of=legs_of,
        hard_terms=HARD_TERMS,
        colour=lambda number: worker_colour(number - 1),
        progress=result and _progress_svg(result),
    )
    write_whole(path, page)


def summary_html(result: ResultData) -> str:
    rota = make_rota(result.instance, result.plan, result.score)
    return TEMPLATES.get_template("summary.html").render(_summary(rota, result))


def _summary(rota: Rota, result: ResultData | None) -> dict[str, Any]:
    headline = make_headline(rota, result.run if result else None)
    of_the_rota = {"day": rota.instance, "rota": rota, "score": rota.score}
    return {**of_the_rota, "result": result, "headline": headline}


def _progress_svg(result: ResultData) -> str:
    import matplotlib as mpl  # It takes half a second, which checking a plan need not pay.

    from wsrp_jax.report.plan_figures import progress_figure

    with mpl.rc_context(FIGURE_STYLE):
        return as_svg(progress_figure(result.history))


def write_letters(
    plan: ResultData | Plan, path: PathLike, *, instance: Instance | None = None
) -> None:
    """Write one page to print, on which each customer's letter starts a new sheet of paper.

    A bare plan needs its `instance`. A letter has no notes, and nothing of other customers.
    """
    rota = make_rota(*instance_and_plan(plan, instance))
    skipped = {stop.visit.id for stop in rota.skipped}
    customers = ([v for v in each.visits if v.id not in skipped] for each in by_customer(rota))
    page = TEMPLATES.get_template("letters.html").render(
        rota=rota, customers=[*filter(None, customers)]
    )
    write_whole(path, page)
