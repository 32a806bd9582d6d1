"""What a solver returns, and what it tells while it runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from wsrp_jax.model.instance import Instance
from wsrp_jax.model.plan import Plan
from wsrp_jax.model.scoring import Score

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A search so far. `fraction` is the share of its budget that is spent."""

    seconds: float
    fraction: float
    objective: float
    generation: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The best plan that a run found. `run` says how, and `history` how fast."""

    instance: Instance
    plan: Plan = field(repr=False)
    score: Score
    lower_bound: float | None
    run: Mapping[str, Any] = field(repr=False)
    history: "pd.DataFrame" = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The scored plan in the JSON format."""
        extras = {"lower_bound": self.lower_bound, "run": dict(self.run)}
        return self.plan.to_dict() | self.score.to_dict() | extras
