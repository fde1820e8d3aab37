"""The table of docs/calibration.md: each bundled study's model at its own design, or those named."""

import sys
import time
from importlib.resources import files
from pathlib import Path

import allee
from allee.inference.simulation.calibration import WEIGHED
from allee.study import read_study

EXAMPLES = Path(str(files("allee.data") / "examples"))
NAMES = ("mating", "group-size", "functional-response", "fear", "counts", "vital-rate", "recapture", "stock-recruit")


def cell(row: dict | None) -> str:
    if row is None:
        return "–"
    fault = f" **{row['verdict']}**" if row["verdict"] != "holds" else ""
    return (
        f"{100 * row['coverage']:.1f} ({100 * row['coverage_lower']:.0f} to {100 * row['coverage_upper']:.0f}){fault}"
    )


def line(model: str, posterior: dict, bootstrap: dict | None = None) -> str:
    return (
        f"| {model} | `{posterior['quantity']}` | {cell(bootstrap)} | {cell(posterior)} | {posterior['rank_p']:.2f} |"
    )


def main(names: list[str]) -> None:
    print("| model | quantity | bootstrap (%) | posterior (%) | rank P |\n|---|---|---|---|---|")
    for name in names:
        began, study = time.perf_counter(), read_study(EXAMPLES / f"{name}.toml").analyses[0]
        fit = allee.fit(study.model, EXAMPLES / study.data, method="mle", bootstrap=0, seed=1, **vars(study.overrides))
        result = allee.calibrate(fit, datasets=500, posteriors=200, bootstrap=200, seed=1)
        rows = {(row["method"], row["quantity"]): row for row in result.summary().to_dict("records")}
        for (method, quantity), row in rows.items():
            if method == "posterior":
                print(line(name, row, rows.get(("bootstrap", quantity))))
            elif method == WEIGHED:
                print(line(f"{name}, weighed", row))
        print(f"{name} took {time.perf_counter() - began:.0f} s.", *result.warnings, file=sys.stderr, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(NAMES))
