"""Building and calling windows.c, a scalar ruin and recreate for HHCRSP days."""

import json
import subprocess
from pathlib import Path


def build(folder: Path) -> Path:
    source, program = Path(__file__).with_name("windows.c"), folder / "windows"
    subprocess.run(["gcc", "-O3", "-march=native", source, "-o", program, "-lm"], check=True)
    return program


def as_its_input(path: Path) -> str:
    """The sizes, a row for each visit, and the distances between visits and then bases.

    A visit's row has its window, its length, its mate, the least lag to that, and who can make it.
    """
    day = json.loads(path.read_bytes())
    usual = {service["id"]: service["default_duration"] for service in day["services"]}
    visits, places = [], []
    for place, patient in enumerate(day["patients"], start=1):
        needs, first = patient["required_caregivers"], len(visits)
        least, most = patient.get("synchronization", {}).get("distance", (0, 0))
        for rank, need in enumerate(needs):
            length = need.get("duration", usual[need["service"]])
            mate, lag = first + 1 - rank if len(needs) > 1 else -1, -most if rank else least
            able = [int(need["service"] in who["abilities"]) for who in day["caregivers"]]
            visits.append([*patient["time_window"], length, mate, lag, *able])
            places.append(place)
    places += [0] * len(day["caregivers"])
    distances = ([day["distances"][here][there] for there in places] for here in places)
    rows = [[len(visits), len(day["caregivers"])], *visits, *distances]
    return "\n".join(" ".join(map(str, row)) for row in rows)


def solve(program: Path, day: Path, seconds: float, seed: int) -> tuple[float, int]:
    """Its cost, and how many rounds it made."""
    command = [program, str(seconds), str(seed)]
    cost, rounds, *_ = subprocess.check_output(command, input=as_its_input(day), text=True).split()
    return float(cost), int(rounds)
