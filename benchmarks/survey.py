"""Score the search on a folder of stars against their catalogue.

The folder holds stars/NAME.csv and catalogue.csv: see CONTRIBUTING.md.
"""

import argparse
import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

from astropy.table import Table

SHORTEST = 1.1


def score(found, catalogue):
    """Count matches, given each star's rows as dicts with a period and an origin."""
    count = Counter()
    for star, rows in found.items():
        listed = catalogue[catalogue["star"] == star]
        span, matched = listed["span"][0], []
        for entry in listed[listed["kind"] != "none"]:
            reach = max(0.5 / span, 0.002 / entry["period"])
            near = [
                r for r in rows if abs(1 / r["period"] - 1 / entry["period"]) < reach
            ]
            matched += near[:1]
            if entry["kind"] == "companion" and SHORTEST < entry["period"] < span:
                stellar = bool(near) and near[0].get("origin") == "activity"
                for kind in ("companions", "strong")[: 1 + entry["strong"]]:
                    count[kind] += 1
                    count[f"{kind} found"] += bool(near) and not stellar
                count["companions put down to the star"] += stellar
        for row in rows:
            if row["period"] < span and row not in matched:
                count["unexplained rows"] += 1
                count["of which not put down to the star"] += (
                    row.get("origin") != "activity"
                )
    return count


def command(folder, *flags):
    files = sorted((folder / "stars").glob("*.csv"))
    words = ["--min-period", str(SHORTEST), "--format", "json", *flags]
    return [sys.executable, "-m", "astropy_rednoise", *files, *words]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--kepmodel", action="store_true", help="score its loop instead"
    )
    args, flags = parser.parse_known_args()
    if args.kepmodel:
        from .peers import kepmodel_survey

        found = kepmodel_survey(args.folder, 1 / SHORTEST)
    else:
        done = subprocess.run(
            command(args.folder, *flags), capture_output=True, check=True
        )
        records = map(json.loads, done.stdout.splitlines())
        found = {Path(record["file"]).stem: record["peaks"] for record in records}
    counts = score(found, Table.read(args.folder / "catalogue.csv"))
    for name, number in sorted(counts.items()):
        print(f"{number:4} {name}")


if __name__ == "__main__":
    main()
