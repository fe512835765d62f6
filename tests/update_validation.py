"""Measure everything again and rewrite the measured tables of the manual.

    python tests/update_validation.py --shared FOLDER [--bem FILE] [PART ...]

It prints every table in full, and takes about two hours on two cores. Leave the machine
idle for the part "speed".
"""

import argparse
import os
import re
from functools import cache
from pathlib import Path

import mne

import helpers
from helpers import ROOT, SHARED
from validation import (
    accuracy,
    anastasiadou2019,
    chella2016,
    chella2017,
    clusters,
    extensions,
    eyes,
    faults,
    huang2017,
    lei2017,
    links,
    marzetti2007,
    mastoids,
    nulls,
    real,
    rios2019,
    sampling,
    speed,
    wu2018,
)

PAGES = [ROOT / "docs" / name for name in ("validation.md", "papers.md", "method.md")]


# The rows that the manual shows of the longer tables, by their first cell
SHOWN = {
    "marzetti-potential_error": r"(al|5\.4|1\.4)$",
    "marzetti-relative_error": r"al$",
    "chella-potentials": r"(noise|white), (21|128)",
    "chella-imcoh": r"21|128",
    "chella-wilcoxon": r"potentials, white",
    "chella2017": r"21|128",
    "huang": r"SNR 1|no noise",
    "rios": r"[124]$",
    "lei": r"^64, (64|2)|128, 2",
    "lei-networks": r"Visual|Somatomotor|Limbic",
    "anastasiadou": r"REST|Average",
    "sampling": r"coh|wpli",
}


def shorten(name, table):
    header, rule, *lines = table.split("\n")
    shown = [
        line
        for line in lines
        if " | " not in line or re.search(SHOWN.get(name, ""), line[2:].split(" | ")[0])
    ]
    return "\n".join([header, rule, *shown])


def rewrite(tables):
    for name, table in tables.items():
        print(f"\n{name}\n\n{table}\n", flush=True)
        start, end = f"<!-- {name} -->", "<!-- end -->"
        (page,) = [page for page in PAGES if start in page.read_text("utf-8")]
        new = f"{start}\n\n{shorten(name, table)}\n\n{end}"
        text = re.sub(f"{start}.*?{end}", new, page.read_text("utf-8"), flags=re.S)
        page.write_text(text, "utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="by default, all")
    parser.add_argument(
        "--shared", type=Path, default=SHARED, help="holds accuracy/ and recordings/"
    )
    parser.add_argument(
        "--bem", type=Path, help="the true head's surfaces, in its head frame"
    )
    args = parser.parse_args()
    helpers.SHARED = args.shared
    os.environ["MNE_REST_SHARED"] = str(args.shared)  # for the workers
    bem = cache(
        lambda: mne.make_bem_solution(
            args.bem or args.shared / "accuracy/icbm152-bem.fif"
        )
    )
    parts = {
        "accuracy": lambda: accuracy.make_tables(args.shared / "accuracy"),
        "real": lambda: real.make_tables(args.shared / "accuracy"),
        "links": lambda: links.make_tables(args.shared / "accuracy"),
        "faults": lambda: faults.make_tables(args.shared / "accuracy"),
        "eyes": lambda: eyes.make_tables(args.shared / "accuracy"),
        "mastoids": lambda: mastoids.make_tables(args.shared / "accuracy"),
        "marzetti": marzetti2007.make_tables,
        "chella2016": lambda: chella2016.make_tables(bem()),
        "chella2017": lambda: chella2017.make_tables(bem()),
        "huang": huang2017.make_tables,
        "rios": rios2019.make_tables,
        "lei": lei2017.make_tables,
        "wu": wu2018.make_tables,
        "anastasiadou": anastasiadou2019.make_tables,
        "extensions": extensions.make_tables,
        "sampling": sampling.make_tables,
        "nulls": nulls.make_tables,
        "clusters": lambda: clusters.make_tables(args.shared / "accuracy"),
        "speed": speed.make_tables,
    }
    if set(args.parts) - set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    mne.set_log_level("error")
    for name in args.parts or parts:
        print(name, flush=True)
        rewrite(parts[name]())


if __name__ == "__main__":
    main()
