"""A letter for each customer, which says who comes when."""

from wsrp_jax.explain.customers import by_customer
from wsrp_jax.explain.result_data import ResultData, instance_and_plan
from wsrp_jax.explain.rota import make_rota
from wsrp_jax.formats.containers.files import PathLike, write_whole
from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.report.drawing import TEMPLATES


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
