"""Write the 21 bundled synthetic days, a feasible plan for each, and a week, into instances/."""

from pathlib import Path

import wsrp_jax as wsrp

# Table 3 of Algethami, Landa-Silva and Martínez-Gavara (2017): visits, workers, areas.
TABLE_3 = {
    "a1": (31, 23, 6), "a2": (31, 22, 4), "a3": (38, 22, 5), "a4": (28, 19, 4),
    "a5": (13, 19, 4), "a6": (28, 21, 8), "a7": (13, 21, 4),
    "b1": (36, 25, 6), "b2": (12, 25, 5), "b3": (69, 34, 7), "b4": (30, 34, 5),
    "b5": (61, 32, 8), "b6": (57, 32, 8), "b7": (61, 32, 7),
    "c1": (177, 1037, 8), "c2": (7, 618, 4), "c3": (150, 1077, 7), "c4": (32, 979, 8),
    "c5": (29, 821, 6), "c6": (158, 816, 11), "c7": (6, 349, 7),
}  # fmt: skip


def write_instances(folder: Path) -> None:
    (folder / "plans").mkdir(parents=True, exist_ok=True)
    for seed, (label, (visits, workers, areas)) in enumerate(TABLE_3.items(), start=1):
        name = f"synthetic-{label}"
        day, plan = wsrp.generate(visits=visits, workers=workers, areas=areas, seed=seed, name=name)
        wsrp.save(day, folder / f"{name}.json")
        wsrp.save(plan, folder / "plans" / f"{name}.json")
    (folder / "weeks").mkdir(exist_ok=True)
    everything = dict.fromkeys(("week", "windows", "links", "breaks"), True)
    week, _ = wsrp.generate(visits=300, workers=12, name="synthetic-week", **everything)
    wsrp.save(week, folder / "weeks" / "synthetic-week.json")


if __name__ == "__main__":
    write_instances(Path(__file__).parents[2] / "instances")
