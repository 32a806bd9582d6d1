"""Optima that were found by enumeration, stored by a hash of the instance."""

import hashlib
import json
import os
from functools import wraps

from tests.support.days import ROOT

FILE = ROOT / "tests" / "data" / "optima.csv"
_STORED = dict(line.split(",") for line in FILE.read_text().splitlines()[1:])


def key_of(instance):
    data = instance.to_dict()
    data["travel"]["cost_per_distance"] = instance.travel.cost_per_distance
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def stored(enumerate_plans):
    """The enumeration itself stays at hand, as `__wrapped__`."""

    @wraps(enumerate_plans)
    def look_up(instance):
        if (key := key_of(instance)) not in _STORED:
            _STORED[key] = repr(enumerate_plans(instance))
            if os.environ.get("WSRP_STORE_OPTIMA"):
                with FILE.open("a") as file:
                    file.write(f"{key},{_STORED[key]}\n")
        return float(_STORED[key])

    return look_up
