"""The questions that a study can answer, and its findings in a few sentences."""

from collections.abc import Iterator, Sequence
from itertools import count, groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from wsrp_jax.errors import counted
from wsrp_jax.ga_common.stages import GA_METHODS
from wsrp_jax.study import Measure
from wsrp_jax.study.metrics import balanced, rank_configurations
from wsrp_jax.study.report.table import MEASURE_TITLES, Table, describe, heading, label, make_table
from wsrp_jax.study.report.tables import StudyTables

FIGURES = ["mean_rank", "friedman_p", "p_against_leader"]

_MOST_NAMED = 3


class Question(NamedTuple):
    method: str | None  # the GA that it is about, unless it is which method
    topic: str
    ranked: pd.DataFrame  # from `with_verdicts`, and each row's Choice


def with_verdicts(runs: pd.DataFrame, by: Measure, factors: list[str]) -> pd.DataFrame:
    """`rank_configurations`, with each row's Verdict."""
    from wsrp_jax.study.significance import could_be_told

    ranked, days = rank_configurations(runs, by=by, factors=factors), runs["instance"].nunique()
    is_first = ranked["mean_rank"] == ranked["mean_rank"].min()
    places = ranked["mean_rank"].rank(method="max").astype(int).tolist()
    verdicts = {
        "leader" if is_first.sum() == 1 else "tied for first": is_first,
        "worse": ranked["is_worse"],
        "within noise": np.array([could_be_told(days, place) for place in places]),
    }
    return ranked.assign(Verdict=np.select([*verdicts.values()], [*verdicts], "too few days"))


def questions_of(source: StudyTables) -> list[Question]:
    """Those with more than one choice."""
    top, every = source.at_top_rates, source.runs
    noun = "GA" if top["method"].isin(GA_METHODS).all() else "method"
    # A GA has a run for each pair of operators, where another method has one.
    by_method = top.groupby(["instance", "method"], as_index=False)[[source.by, "feasible"]].mean()
    asked: list[tuple[str | None, str, pd.DataFrame, list[str]]] = [
        (None, noun, by_method, ["method"])
    ]
    for topic, runs, factors in (
        ("crossover", top, ["crossover"]),
        ("mutation", top, ["mutation"]),
        ("rates, Pc/Pm", every, ["crossover_rate", "mutation_rate"]),
        ("population", every, ["population"]),
        *((f"choice of {heading(column)}", every, [column]) for column in source.variants),
        ("pair", top, ["mutation", "crossover"]),
    ):
        others = [column for column in source.factors if column not in factors]
        for name, own in runs.groupby("method"):
            asked.append((label(str(name)), topic, _like_with_like(own, factors, others), factors))
    questions = []
    for method, topic, runs, factors in asked:
        if len(runs.drop_duplicates(factors)) > 1:
            ranked = with_verdicts(runs, source.by, factors)
            choices = [label(*levels) for levels in ranked[factors].itertuples(index=False)]
            questions.append(Question(method, topic, ranked.assign(Choice=choices)))
    return questions


def _like_with_like(runs: pd.DataFrame, factors: list[str], others: list[str]) -> pd.DataFrame:
    """Those settings of the `others` that every choice was run with. In one grid, that is all."""
    choices = runs.groupby(factors).ngroup()
    met = choices.groupby([runs[column] for column in others]).transform("nunique")
    return runs[met == choices.nunique()]


def ranks_table(source: StudyTables, questions: list[Question]) -> Table:
    columns = ["Question", "Choice", *FIGURES, "Verdict"]
    parts = [
        ranked.assign(Question=f"{method} {topic}" if method else topic)[columns]
        for method, topic, ranked in questions
    ]
    return make_table(
        "ranks",
        "Which differences are noise",
        f"{source.basis} Rates, populations and stages are compared over all runs. Each day "
        "ranks the "
        "choices, 1 being best. The test against the leader is exact, steps down from the last, "
        "and is corrected for all pairs. A choice is worse if both p are under 0.05.",
        pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns),
    )


def findings(source: StudyTables, questions: list[Question]) -> list[str]:
    """Paragraphs."""
    runs, by = source.runs, source.by
    ranked = with_verdicts(runs, by, source.factors)
    keys = ranked[source.factors]
    if len(ranked) == 1:
        return [f"There is one configuration, {describe(keys.iloc[0])}, so nothing to compare."]
    opening = [who_won(ranked, keys, "configurations")]
    behind = int((ranked["mean_rank"] == ranked["mean_rank"].min()).sum())
    if behind < len(ranked):
        opening.append(margin(runs, by, keys.iloc[[0, behind]], "the next"))
    if behind < len(ranked) // 2:
        middle = keys.iloc[[0, len(ranked) // 2]]
        opening.append(f"It is {_lead(runs, by, middle)[0]} the middle one.")
    paragraphs = [
        [*opening, *infeasible_share(runs.merge(keys.head(behind)))],
        [*what_is_noise(ranked), *too_few_days(runs["instance"].nunique())],
        *([*map(_answer, own)] for own in _by_method(questions)),
    ]
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def who_won(ranked: pd.DataFrame, keys: pd.DataFrame, noun: str) -> str:
    """ranked: with verdicts, best first. keys: its columns that name a configuration."""
    tied = keys[ranked["Verdict"] == "tied for first"]
    if tied.empty:
        return f"{describe(keys.iloc[0])} ranks first of the {len(ranked)} {noun}."
    if len(tied) == len(ranked):
        return f"All {len(ranked)} {noun} tie, so none leads."
    names = _listed([describe(row) for row in tied.to_dict("records")])
    return f"Of the {len(ranked)} {noun}, {len(tied)} tie for first, so none leads: {names}."


def margin(runs: pd.DataFrame, by: Measure, pair: pd.DataFrame, rival: str) -> str:
    """Of the first of the two configurations in `pair`, on the days and seeds that both have."""
    lead, days = _lead(runs, by, pair)
    return (
        f"First place is {lead} {rival}, "
        f"{describe(pair.iloc[1])}, in {MEASURE_TITLES[by]} over {counted(days, 'day')}."
    )


def _lead(runs: pd.DataFrame, by: Measure, pair: pd.DataFrame) -> tuple[str, int]:
    """As in "1.25% ahead of", and the number of days behind that figure."""
    shared = balanced(runs.merge(pair))
    ours, theirs = (
        shared.merge(pair.iloc[[row]]).groupby("instance")[by].mean().to_numpy() for row in (0, 1)
    )
    larger = np.maximum(np.abs(ours), np.abs(theirs))
    lead = np.mean((ours - theirs) / np.where(larger > 0, larger, 1))
    lead *= 1 if by == "satisfaction" else -1
    amount = f"{abs(lead):.2%}" if abs(lead) >= 5e-5 else "under 0.01%"
    return f"{amount} {'ahead of' if lead >= 0 else 'behind'}", len(ours)


def infeasible_share(runs: pd.DataFrame) -> Iterator[str]:
    if failed := int((~runs["feasible"]).sum()):
        yield f"Of first place's {len(runs)} runs, {failed} ended on an infeasible plan."


def what_is_noise(ranked: pd.DataFrame) -> Iterator[str]:
    behind = ranked[ranked["mean_rank"] > ranked["mean_rank"].min()]
    worse = int(behind["is_worse"].sum())
    if worse and worse == len(behind):
        yield f"{f'All {worse:,} others are' if worse > 1 else 'The other is'} significantly worse."
    elif worse:
        yield f"Of the {len(behind):,} behind, {worse:,} {_are(worse)} significantly worse."
    if unsure := len(behind) - worse:
        others = counted(unsure, "other")
        yield f"{others} cannot be told from first place: the difference may be noise."


def too_few_days(days: int) -> Iterator[str]:
    from wsrp_jax.study.significance import could_be_told

    if not could_be_told(days, place=2):
        enough = next(more for more in count(days) if could_be_told(more, place=2))
        yield (
            f"There are too few days to tell the best two apart: that takes {enough}, "
            f"and this has {days}."
        )


def _by_method(questions: list[Question]) -> Iterator[list[Question]]:
    single = sorted((each for each in questions if each.topic != "pair"), key=_method)
    return ([*own] for _, own in groupby(single, _method))


def _method(question: Question) -> str:
    return question.method or ""


def _answer(question: Question) -> str:
    method, topic, ranked = question
    subject = f"{method}'s best" if method else "The better" if len(ranked) == 2 else "The best"
    subject += f" {topic.replace('rates, ', '')}"
    tied = ranked.loc[ranked["Verdict"] == "tied for first", "Choice"].tolist()
    if tied:
        return f"{subject} is a tie between {_listed(tied)}."
    leader, *close = ranked.loc[~ranked["is_worse"], "Choice"].tolist()
    if not close:
        return f"{subject} is {leader}, significantly."
    return f"{subject} is {leader}, but {_listed(close)} may be as good."


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED + 1:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} others"]
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def _are(number: int) -> str:
    return "is" if number == 1 else "are"
