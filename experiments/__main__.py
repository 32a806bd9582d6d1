"""Run a benchmark or a study: `python -m experiments NAME`, from the repository's root."""

import ast
import runpy
import sys
from pathlib import Path

FOLDERS = ("benchmarks", "paper", "generators")
SCRIPTS = {
    path.stem.replace("_", "-"): path
    for folder in FOLDERS
    for path in sorted((Path(__file__).parent / folder).glob("[a-z]*.py"))
}


def usage() -> str:
    lines = [__doc__, "Add --help for its options.", ""]
    for name, path in SCRIPTS.items():
        summary = ast.get_docstring(ast.parse(path.read_text("utf-8"))).splitlines()[0]
        lines.append(f"{name:<18} {summary}")
    return "\n".join(lines)


if __name__ == "__main__":
    name = sys.argv.pop(1) if len(sys.argv) > 1 else "--help"
    if name not in SCRIPTS:
        print(usage())
        sys.exit(0 if name in ("-h", "--help") else f"\nThere is no experiment called {name}.")
    script = SCRIPTS[name]
    module = f"experiments.{script.parent.name}.{script.stem}"
    runpy.run_module(module, run_name="__main__", alter_sys=True)
