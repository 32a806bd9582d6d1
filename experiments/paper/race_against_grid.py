"""What a race spends, and where its winner stands in the whole grid.

    python -m experiments race-against-grid STUDY.toml GRID_FOLDER [--orders N]

The folder must hold the study's whole grid. A run's result does not depend on which others are run,
so each race is played over those stored runs. Further orders of the days come from renaming them.
"""

import argparse
from pathlib import Path

import wsrp_jax as wsrp
from wsrp_jax.study.definition import load_study
from wsrp_jax.study.metrics import factors_of
from wsrp_jax.study.race import Race


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", type=Path)
    parser.add_argument("grid", type=Path)
    parser.add_argument("--orders", type=int, default=1)
    arguments = parser.parse_args()
    study, runs = load_study(arguments.study), wsrp.StudyFolder(arguments.grid).runs()

    print("| On | Order | Runs | Share | Left | Its winner's place in the grid | p |")
    print("|---" + "|--:" * 6 + "|")
    for by in ("satisfaction", "objective"):
        whole = wsrp.rank_configurations(runs, by=by).reset_index(names="ahead")
        for order in range(arguments.orders):
            suffix = "'" * order
            renamed = runs.assign(instance=runs["instance"] + suffix)
            settings = study.grid.to_dict() | {"race": by}
            race = Race([day.name + suffix for day in study.days], settings)
            if race.advance(renamed):
                parser.error(f"{arguments.grid} lacks some of the study's runs")
            used = race.own_runs(renamed)
            finalists = wsrp.rank_configurations(used[used["dropped_out"].isna()], by=by)
            winner = whole.merge(finalists[factors_of(runs)].head(1)).iloc[0]
            print(
                f"| {by} | {order + 1} | {len(used)} | {len(used) / race.full_count:.1%} "
                f"| {len(race.left)} | {winner['ahead'] + 1} | {winner['p_against_leader']:.2g} |"
            )


if __name__ == "__main__":
    main()
