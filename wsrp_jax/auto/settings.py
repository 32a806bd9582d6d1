"""The settings of the auto method."""

from wsrp_jax.model.fields import Amount, Names, Seconds, Seed, Time
from wsrp_jax.model.validation import Record

DEFAULT_CHANGE_COST = 25.0


class AutoSettings(Record):
    time_limit: Seconds = 30.0
    seed: Seed = 0
    without: Names = ()
    keep_before: Time | None = None
    change_cost: Amount | None = None

    @property
    def cost_of_a_change(self) -> float:
        return DEFAULT_CHANGE_COST if self.change_cost is None else self.change_cost
