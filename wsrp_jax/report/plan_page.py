"""A plan as one page that works offline, and a summary for notebooks."""

from typing import Any

from wsrp_jax.formats.files import PathLike, write_whole
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.links import links
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.result_data import ResultData, day_and_plan
from wsrp_jax.model.rota import make_rota
from wsrp_jax.model.terms import HARD_TERMS
from wsrp_jax.model.vacancies import explain_vacancies
from wsrp_jax.model.wider_violations import describe_link, describe_windows
from wsrp_jax.report.drawing import FIGURE_STYLE, TEMPLATES, as_svg, worker_colour
from wsrp_jax.report.plan_layout import MAP_SIZE, RouteMap, Timeline, in_lanes, legs_of, map_points


def write_page(
    plan: ResultData | Plan, path: PathLike, *, instance: Instance | None = None
) -> None:
    """Write the page for a result, or for a bare plan with its `instance`."""
    result = plan if isinstance(plan, ResultData) else None
    day, bare = day_and_plan(plan, instance)
    rota, points = make_rota(day, bare), map_points(day)
    vacancies = (result and result.vacancies) or explain_vacancies(day, bare)
    shown = [
        *(visit.location for visit in day.visits),
        *(at for shift in rota.shifts for at in shift.places),
    ]
    page = TEMPLATES.get_template("plan.html").render(
        day=day,
        rota=rota,
        score=rota.score,
        result=result,
        reasons={vacancy.visit: vacancy.reason for vacancy in vacancies},
        links=_links(rota.instance),
        describe_windows=describe_windows,
        legs_of=legs_of,
        partners=_partners(bare),
        hard_terms=HARD_TERMS,
        timeline=Timeline.of(rota),
        vacant_lanes=in_lanes(rota.empty_slots),
        colour=worker_colour,
        map_size=MAP_SIZE,
        overview=RouteMap(points, shown),
        progress=result and _progress_svg(result),
    )
    write_whole(path, page)


def summary_html(result: ResultData) -> str:
    context: dict[str, Any] = {"day": result.instance, "score": result.score, "result": result}
    return TEMPLATES.get_template("summary.html").render(context)


def _partners(plan: Plan) -> dict[str, list[str]]:
    return {
        visit: [worker for worker in team if worker] for visit, team in plan.assignments.items()
    }


def _links(day: Instance) -> dict[str, list[str]]:
    """For each visit, the links that it has, in words."""
    words: dict[str, list[str]] = {visit.id: [] for visit in day.visits}
    for earlier, later in links(day.visits):
        words[later.id].append(f"starts {describe_link(later)}")
        words[earlier.id].append(f"{later.id} starts {describe_link(later, 'this')}")
    return words


def _progress_svg(result: ResultData) -> str:
    import matplotlib as mpl  # It takes half a second, which checking a plan need not pay.

    from wsrp_jax.report.plan_figures import progress_figure

    with mpl.rc_context(FIGURE_STYLE):
        return as_svg(progress_figure(result.history))
