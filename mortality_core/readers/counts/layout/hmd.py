"""The titles of the Human Mortality Database's files.

Their columns do not tell deaths from rates, or periods from cohorts, and their names can be
changed: only the title does.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mortality_core.readers.formats.files import File, folder_names
from mortality_core.readers.formats.text import as_utf8
from mortality_core.wording import brief

SOURCE = "Human Mortality Database"
_TITLE = re.compile(
    r"""^["\s]*(?:(.*?)[,;]["\s]*)?([a-z][a-z ]+?)\s*"""
    r"\(((?:period|cohort)(?:,? \d+x\d+)?|lexis triangles?|abridged|\d+-year)\)",
    re.I,
)
_MEASURES = {
    "deaths": "deaths",
    "exposure to risk": "exposure",
    "exposures": "exposure",
    "death rates": "m",
    "population size": "population",
}
_FILE_NAME = re.compile(r"(?:(.+)[._-])?(?:deaths|exposures|mx|population)(?:_\w+|5)?\.\w+", re.I)
_TITLE_BYTES = 1024


@dataclass(frozen=True)
class Title:
    """The parts of a title such as "Sweden, Deaths (period 1x1)"."""

    population: str
    """Empty in the files of all countries."""
    content: str
    layout: str

    @property
    def measure(self) -> str | None:
        """What the file counts, or None if it is of no use here."""
        usable = re.fullmatch(r"period [15]x1|lexis.*|abridged|[15]-year", self.layout)
        measure = _MEASURES.get(self.content.lower()) if usable else None
        return None if measure == "m" and "lexis" in self.layout else measure

    @property
    def is_grouped(self) -> bool:
        return "5" in self.layout

    @property
    def refusal(self) -> str:
        """Why the file cannot be used, in words to follow its label."""
        what = f"{self.content.lower()} ({self.layout})"
        if self.content.lower() in _MEASURES and "cohort" in self.layout:
            what += ", by year of birth and not by calendar year"
        elif self.content.lower() in _MEASURES and "period" in self.layout:
            what += ", in groups of years"
        return (
            f"holds the {SOURCE}’s {what}. Give its period deaths and exposures by single year: "
            "Deaths_1x1.txt and Exposures_1x1.txt."
        )


def title_in(lines: Iterable[str]) -> Title | None:
    for line in lines:
        if match := _TITLE.match(line[:300]):
            population, content, layout = (brief(part or "", 100) for part in match.groups())
            if content.lower() in _MEASURES or re.match("births|life ", content.lower()):
                return Title(population, content, layout.lower())
    return None


def title_of(file: File) -> Title | None:
    """The file's title, if it has one, found without reading the rest."""
    text, _ = as_utf8(file.head(_TITLE_BYTES), whole=False)
    return title_in(text.decode().splitlines()[:6])


def is_named_as_its_own(file: File) -> bool:
    """Whether the file has a name that the database gives, such as SWE.Deaths_1x1.txt."""
    return bool(_FILE_NAME.fullmatch(file.name))


def code_of(file: File) -> str:
    """The prefix of SWE.Deaths_1x1.txt, or else the name of the country's folder."""
    if (match := _FILE_NAME.fullmatch(file.name)) and match[1]:
        return match[1]
    folders = [part for part in folder_names(file.folder) if part.upper() != "STATS"]
    return folders[-1] if folders else ""


def best_pairs(titled: Sequence[tuple[File, Title]]) -> list[list[tuple[File, Title]]]:
    """For each population, the most exact file of deaths and the most exact of exposure.

    A population that lacks either comes back with what it has.
    """
    usable = [(file, title) for file, title in titled if title.measure]
    by_folder = defaultdict(list)
    for file, title in usable:
        code = code_of(file) if is_named_as_its_own(file) else ""
        by_folder[title.population.casefold(), file.folder, code].append((file, title))
    pairs = []
    apart: dict[str, list[tuple[File, Title]]] = defaultdict(list)
    for (population, *_), members in by_folder.items():
        if len(best := _best(members)) == 2:
            pairs.append(best)
        else:
            # The download by statistic has a folder for each kind of file.
            apart[population] += members
    whole = {pair[0][1].population.casefold() for pair in pairs}
    rest = {population: _best(members) for population, members in apart.items()}
    return pairs + [best for name, best in rest.items() if len(best) == 2 or name not in whole]


def _best(members: list[tuple[File, Title]]) -> list[tuple[File, Title]]:
    def roughness(member: tuple[File, Title]) -> tuple[bool, ...]:
        file, title = member
        grouped = title.is_grouped or file.name.lower().endswith("5.txt")
        return grouped, title.measure in ("m", "population"), "lexis" in title.layout

    sides = [
        [member for member in members if member[1].measure in measures]
        for measures in (("deaths", "m"), ("exposure", "population"))
    ]
    return [min(side, key=roughness) for side in sides if side]
