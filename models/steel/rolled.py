"""The dimensions of common rolled I and H sections, by name.

`rolled.csv` has the nominal dimensions of EN 10365 in mm, with each section's published area in cm² as a check. The
standard was not at hand: the figures are from the tables of steelsnakes 0.0.1a11, and the IPE and HE series agree with
those of structuralcodes 0.7.2.
"""

import csv
import difflib
import re
from functools import cache
from pathlib import Path


@cache
def rolled_sections() -> dict[str, tuple[float, ...]]:
    """Each section's depth, flange width, web thickness, flange thickness and root radius, and then its area."""
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8", newline="") as file:
        return {name: tuple(map(float, figures)) for name, *figures in list(csv.reader(file))[1:]}


def rolled_dimensions(name: str) -> tuple[float, ...]:
    """In mm. Case and spaces do not matter, and "HE 180 B" and "254x254x73 UC" are understood."""
    key = re.sub(r"[\s_-]", "", str(name)).upper().replace("×", "X").replace("X", "x")
    key = re.sub(r"^([\dx]+)(U[BC]|IPE|HE[ABM])$", r"\2\1", re.sub(r"^HE(\d+)([ABM])$", r"HE\2\1", key))
    if key not in rolled_sections():
        near = " or ".join(map(repr, difflib.get_close_matches(key, rolled_sections(), 3)))
        raise ValueError(
            f"unknown section {name!r}{f'; did you mean {near}?' if near else '.'} The series are IPE, HEA, HEB, HEM, "
            "UB and UC, as in 'HEB180' and 'UC254x254x73'"
        )
    return rolled_sections()[key][:-1]
