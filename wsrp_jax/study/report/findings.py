"""A study's findings, in a few sentences."""

from collections.abc import Iterator, Sequence
from itertools import count, groupby

import numpy as np
import pandas as pd

from wsrp_jax.study.analysis.metrics import balanced
from wsrp_jax.study.names import Measure
from wsrp_jax.study.report.labels import MEASURE_TITLES, describe
from wsrp_jax.study.report.rankings import Question, with_verdicts
from wsrp_jax.study.report.tables import StudyTables

_MOST_NAMED = 3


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
    from wsrp_jax.study.analysis.significance import could_be_told

    if not could_be_told(days, place=2):
        enough = next(more for more in count(days) if could_be_told(more, place=2))
        yield (
            f"There are too few days to tell the best two apart: that takes {enough}, "
            f"and this has {days}."
        )


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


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
