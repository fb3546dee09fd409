"""Write docs/reference from the docstrings, or list what they lack.

python -m scripts.api_reference
python -m scripts.api_reference --check smoothing laws
"""

import argparse
import sys
from pathlib import Path

from scripts.reference import markdown, public
from scripts.reference.faults import example_failures, examples_of, faults_of

FOLDER = Path(__file__).parents[1] / "docs" / "reference"


def write() -> None:
    pages = markdown.pages()
    FOLDER.mkdir(exist_ok=True)
    for stale in (path for path in FOLDER.glob("*.md") if path.name not in pages):
        stale.unlink()
    for name, text in pages.items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")


def check(packages: list[str]) -> list[str]:
    """The faults and the failed examples in these packages, or in all if none is named."""
    found = []
    for item in public.exported():
        if not packages or set(packages) & set(item.module.split(".")):
            found += faults_of(item)
            found += [example_failures(*example) for example in examples_of(item).items()]
    return list(filter(None, found))


def main() -> None:
    parser = argparse.ArgumentParser(description="Write docs/reference from the docstrings.")
    parser.add_argument(
        "--check",
        nargs="*",
        metavar="PACKAGE",
        help="write nothing, but run the examples and list what the docstrings lack",
    )
    packages = parser.parse_args().check
    if packages is None:
        write()
    elif faults := check(packages):
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
