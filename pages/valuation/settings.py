"""The settings of the Valuation page, with what is said and exported beside its value."""

from dataclasses import replace

import mortality_core as mc
from mortality_ui.execution.calls import call
from mortality_ui.execution.context import catalogue, result
from mortality_ui.figures.numbers import Numbers
from mortality_ui.shared.panels import findings
from mortality_ui.shared.settings.selection import Selection, population_label
from mortality_ui.text import words
from mortality_ui.text.words import Caution, cautions

from .basis import FIT, RAW, SMOOTHED, BasisSettings
from .calls import ValuationCalls
from .controls import FOR_LIFE as FOR_LIFE
from .sheets import Sheets, count_sheets, q_sheet, rate_sheets


class ValuationSettings(ValuationCalls):
    """The controls and calls, with the notes, sources and sheets that go with a value."""

    def described(self, basis: BasisSettings | None = None) -> str:
        """A basis in words."""
        basis, blended = basis or self.basis, ""
        if basis.table == SMOOTHED:
            year = min(self.year, self.years_with_data[1])
            blended = self.smoothing.years_blended(self.smoothing.source(self), year)
        return basis.describe(self.by_sex, blended)

    def notes(self, basis: BasisSettings | None = None) -> list[str]:
        """The engine's notes on a valuation, and those that only the page can give."""
        basis = basis or self.basis
        notes = [*result(self.valuation(basis)).notes, *basis.warnings(self.by_sex)]
        if self.by_sex and basis.is_standard and basis.table_men == basis.table:
            notes.append("Women and men are valued on the same table. Choose one for each.")
        if self.by_sex and basis.uses_population and len(self.each_sex()) < 2:
            if self.sex != "total":
                only = words.people(self.sex)
                notes.append(
                    Caution(f"The population has only {only}, whose rates serve for both.")
                )
            else:
                notes.append("The population is not split by sex, so its rates serve for both.")
        if basis.table in (SMOOTHED, RAW):
            notes += [note for each in self.each_sex() for note in each._thin_data_cautions(basis)]
        return list(dict.fromkeys(notes))

    def _thin_data_cautions(self, basis: BasisSettings) -> list[str]:
        """A caution if the population's deaths in the base year cannot carry the benefit."""
        first, last = self.years_with_data
        year, ages = min(max(self.year, first), last), self.data.cells.ages
        members = result(self.valuation(basis)).by_age.index
        age = min(max(int(members.min()), ages.start), ages[-1])
        end = self.to_age
        if self.term:
            end = min(end, max(int(members.max()), self.from_age) + self.term)
        reasons = findings.why_too_thin(
            replace(self.whole, years=(year, year)),
            age,
            end if end < FOR_LIFE else None,
            findings.MIN_DEATHS if basis.table == RAW else 0,
        )
        return [Caution(f"{findings.too_thin('a sound value', why)}.") for why in reasons.values()]

    def warnings(self) -> list[str]:
        """The cautions on each basis in view, to stand beside the result."""
        own = cautions(self.notes())
        other = cautions(self.notes(self.other)) if self.step == "compare" else []
        return [*own, *(f"On the other basis: {each}" for each in other if each not in own)]

    @property
    def uses_population(self) -> bool:
        return any(basis.uses_population for basis in self.bases)

    def marks(self) -> str:
        population = super().marks() if self.uses_population or self.has_trend_risk else ""
        own = "Simulated data. " if self.uses_scheme and self.scheme.is_simulated else ""
        return population if own in population else population + own

    def source_line(self) -> str:
        """The sources of all that the view rests on, and of nothing else."""
        lines = [self.scheme.source_line()] if self.uses_scheme else []
        for basis in self.bases:
            if basis.is_standard:
                lines.append(f"Table: {basis.table_names(self.by_sex)}.")
            if basis.has_scale:
                lines.append(f"Scale: {basis.scale_names(self.by_sex)}.")
        whole = self.model_copy(update={"sex": "total"}) if len(self.each_sex()) > 1 else self
        if self.uses_population:
            lines.append(("Population: " if lines else "") + Selection.source_line(whole))
        elif self.has_trend_risk:
            lines.append(f"For trend risk only: {Selection.source_line(whole)}")
        return " ".join(dict.fromkeys(lines))

    def _counts_behind(self, basis: BasisSettings) -> dict[str, mc.Population]:
        found = {}
        if basis.table == FIT:
            found[self.scheme.extract.name] = result(call(mc.grouped, self.scheme.lives()))
        for each in self.each_sex() if basis.uses_population else ():
            is_whole = basis.table in (SMOOTHED, RAW)
            source = each.selected if is_whole else each._forecast_source(basis)
            found[population_label(self.population, each.sex)] = catalogue().load(source)
        return found

    def own_sheets(self) -> Sheets:
        """The sheets that are exported in place of the population's rates and counts."""
        found = result(self.valuation())
        sheets = rate_sheets(found, self.described(), is_portfolio=self.is_portfolio)
        if self.step == "compare":
            other = result(self.valuation(self.other))
            sheets["other_q"] = q_sheet(other, f"the other basis: {self.described(self.other)}")
        return sheets | count_sheets(self._counts_behind(self.basis))

    def long_table(self, name: str) -> Numbers | None:
        if name != "members":
            return None
        table = result(self.valuation()).members.rename_axis("row").reset_index()
        formats = [{"row": "d", "sex": ""}.get(column, ".2f") for column in table.columns]
        return Numbers(table.rename(columns=str.capitalize), formats)
