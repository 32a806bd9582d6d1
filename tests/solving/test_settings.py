"""Each method takes its own options, and no others."""

import inspect

import pytest

import wsrp_jax as wsrp
from wsrp_jax.ga_common.settings import GASettings
from wsrp_jax.solving.settings import LnsSettings


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "auto", "rounds": 5}, "rounds is not a setting of auto"),
        ({"method": "lns", "generations": 5}, "generations is not a setting of lns"),
        ({"move_cost": 1}, "needs an earlier plan"),
        ({"rounds": 5, "generations": 5}, "rounds is not a setting of genga; choose lns"),
        ({"method": "ssga", "move_cost": 1}, "choose auto or lns"),
        ({"method": "best"}, 'method is "best"; choose from auto, lns, genga, ssga'),
        ({"rounds": -1}, "rounds"),
    ],
)
def test_a_setting_that_does_not_apply_is_refused(small_day, settings, words):
    with pytest.raises(wsrp.InputError, match=words):
        wsrp.solve(small_day, **settings)


def test_every_option_of_solve_belongs_to_a_method():
    options = inspect.signature(wsrp.solve).parameters.keys() - {
        "instance",
        "from_plan",
        "on_progress",
    }
    assert options == LnsSettings.model_fields.keys() | GASettings.model_fields.keys()


@pytest.mark.parametrize("name", sorted({*LnsSettings.model_fields, *GASettings.model_fields}))
def test_solve_passes_each_option_on(small_day, name):
    with pytest.raises(wsrp.InputError, match=f"^{name} is"):
        wsrp.solve(small_day, **{name: -1})
