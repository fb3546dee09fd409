"""Make the packaged Danish counts from the data set `M.dk` of the R package Epi.

The counts are Statistics Denmark's. R is not needed:

    apt-get download r-cran-epi && dpkg-deb -x r-cran-epi_*.deb epi
    pip install rdata
    python scripts/make_denmark.py epi/usr/lib/R/site-library/Epi/data/M.dk.rda
"""

import sys
from pathlib import Path

import pandas as pd
import rdata

TARGET = Path(__file__).parents[1] / "mortality_core" / "data" / "denmark.csv"
HEADER = """\
# Deaths and person-years in Denmark, 1974-2012. Age 99 is the open group, 99 and over.
# Source: Statistics Denmark, by way of the data set M.dk in the R package Epi.
"""


def main(source: str) -> None:
    counts = rdata.read_rda(source)["M.dk"]
    table = pd.DataFrame(
        {
            "sex": counts["sex"].map({1: "male", 2: "female"}),
            "year": counts["P"].astype(int),
            "age": counts["A"].astype(int),
            "deaths": counts["D"].astype(int),
            "exposure": counts["Y"].round(6),
        }
    ).sort_values(["sex", "year", "age"])
    rows = table.to_csv(index=False, lineterminator="\n")
    TARGET.write_text(HEADER + rows, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
