"""A study's report: its tables and figures as files, and one page that holds them all."""

from dataclasses import replace
from itertools import product
from pathlib import Path

from wsrp_jax.errors import InputError, counted, listed
from wsrp_jax.formats.containers.files import PathLike, make_folder, read_bytes, write_whole
from wsrp_jax.ga_common.stages import GA_METHODS
from wsrp_jax.report.drawing import TEMPLATES
from wsrp_jax.solving.solver import solve
from wsrp_jax.study import Measure
from wsrp_jax.study.keys import NO_POPULATION
from wsrp_jax.study.metrics import balanced, check_measure
from wsrp_jax.study.report.figures import (
    OPTIONAL_FIGURES,
    front_table,
    fronts_of,
    hypervolume_table,
    study_figures,
)
from wsrp_jax.study.report.findings import findings, questions_of, ranks_table
from wsrp_jax.study.report.racing import RACE_TABLES, last_race
from wsrp_jax.study.report.table import MEASURE_TITLES
from wsrp_jax.study.report.tables import StudyTables
from wsrp_jax.study.storage.folder import StudyFolder, empty_fronts


def write_report(
    folder: PathLike,
    *,
    by: Measure | None = None,
    out: PathLike | None = None,
    gaps: bool = False,
    force: bool = False,
) -> Path:
    """Write the report on a study into `out`, by default its folder's report/. Returns the page.

    It ranks on the study's own measure, unless you give another `by`.
    With `gaps`, each day is also solved by the auto method, to measure runs against its bound.
    Files in `out` that are of no earlier report are replaced only with `force`.
    """
    study = StudyFolder(folder)
    stored, manifest = study.runs(), study.manifest()
    check_measure(by := by or stored.attrs["rank_by"])
    raced = last_race(manifest, stored, by)
    runs = balanced(stored if raced is None else raced.runs)
    if runs.empty:
        raise InputError(
            f"{folder}: no day and seed has been run with every configuration; finish the sweep"
        )
    target = make_folder(study.path / "report" if out is None else out)
    source = StudyTables(runs, by)
    questions = questions_of(source)
    tables = [source.table_4(), source.table_5(), source.table_6()]
    tables += [ranks_table(source, questions), source.feasibility(), source.configurations()]
    if gaps:
        if manifest.get("terms"):
            raise InputError(f"{folder}: its f(S) has terms that no bound counts; leave out gaps")
        solved = {day: solve(study.day(day), method="auto") for day in runs["instance"].unique()}
        tables += [source.bounds(solved), source.gaps(solved)]
    fronts, scope = fronts_of(study, source), ""
    tables += [front_table(fronts), hypervolume_table(fronts)] if len(fronts) else []
    if raced is not None:
        each, days = len(runs) // len(source.compared), runs["instance"].nunique()
        shared = f"{counted(each, 'run')} each, on {counted(days, 'day')}"
        scope = f"All configurations share only {shared}."
        # A table's own file must say so too.
        tables = [*raced.tables(), *(replace(one, note=f"{one.note} {scope}") for one in tables)]
    pictures = study_figures(study, source, fronts)

    files = {f"{picture.name}.svg": picture.svg for picture in pictures}
    for table in tables:
        forms = {"md": table.to_markdown(), "csv": table.to_csv(), "tex": table.to_latex()}
        files |= {f"{table.name}.{ending}": text for ending, text in forms.items()}
    files["index.html"] = TEMPLATES.get_template("study.html").render(
        title=study.path.resolve().name,
        manifest=manifest,
        scope=scope,
        findings=findings(source, questions) if raced is None else raced.findings(),
        empty_fronts=[*empty_fronts(study, {})],
        populations=sorted(set(runs["population"]) - {NO_POPULATION}),
        has_lns=(runs["method"] == "lns").any(),
        solvers=sorted(set(runs["method"]) - {*GA_METHODS, "lns"}),
        has_weights="weights" in runs,
        race_run_count=0 if raced is None else len(raced.runs),
        measure=MEASURE_TITLES[by],
        run_count=len(runs),
        left_out=len(stored) - len(runs if raced is None else raced.runs),
        day_count=runs["instance"].nunique(),
        seed_count=runs["seed"].nunique(),
        configuration_count=len(runs.drop_duplicates(source.factors)),
        tables={table.name: table for table in tables},
        pictures={picture.name: picture for picture in pictures},
    )
    page = target / "index.html"
    is_ours = out is None or (page.is_file() and b'"wsrp-jax study"' in read_bytes(page)[:1000])
    if not (is_ours or force) and (taken := [name for name in files if (target / name).exists()]):
        raise InputError(f"{target}: has {listed(taken)} already; choose another, or give --force")
    for name, text in files.items():
        write_whole(target / name, text)
    optional = [f"{name}.svg" for name in OPTIONAL_FIGURES]
    optional += map(".".join, product((*RACE_TABLES, "front", "hypervolume"), ("md", "csv", "tex")))
    # An earlier report's would contradict this one.
    for name in set(optional) - files.keys() if is_ours else ():
        (target / name).unlink(missing_ok=True)
    return page
