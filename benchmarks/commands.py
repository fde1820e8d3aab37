"""Whole commands as a user meets them, with warm caches, against a bare `import pymc`."""

import tempfile
from importlib.resources import files

from measure import command, process, show

BEARS = ("--males", 489, "--females", 451, "--area", 238862, "--seed", 1)


def main() -> None:
    bare, _ = process(["-c", "import pymc"], repeats=4)
    show("import pymc", f"{bare:.2f} s")
    show("allee --help", f"{command('--help', repeats=3)[0]:.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        table = files("allee.data") / "examples" / "lancaster_sound.csv"
        fit = command("fit", "mating", table, *BEARS, "--out", folder, repeats=3)
        demo = min(command("demo", "--out", f"{folder}/{n}") for n in range(2))  # a new folder, so no fit is reused
    for (taken, peak), label, aim in zip(
        (fit, demo), ("allee fit mating, with its report", "allee demo"), ("3", "15"), strict=True
    ):
        show(label, f"{taken / bare:.1f} times import pymc ({taken:.1f} s, {peak:.0f} MB)", aim)


if __name__ == "__main__":
    main()
