"""The settings of the Multi-state page, with what is said and exported beside its results."""

import numpy as np
import pandas as pd

import mortality_core as mc
from mortality_ui.execution.calls import call
from mortality_ui.execution.context import result, run
from mortality_ui.figures.numbers import Numbers
from mortality_ui.shared.settings.tables import sex_warnings, table_label
from mortality_ui.text.words import Caution

from .calls import MultiStateCalls
from .cells import MORTALITY, SPOUSE
from .controls import FORECAST, POPULATION_RATES, RAW, SMOOTHED


class MultiStateSettings(MultiStateCalls):
    """The controls and calls, with the notes, sources and sheets that go with a result."""

    def notes(self) -> list[str]:
        """The notes on the model, to stand under each figure of it."""
        is_table = self.mortality not in POPULATION_RATES
        one_sex = self.spouse_table == self.mortality if is_table else not self.has_opposite_sex

        notes = self.warnings()
        # Both are read in any case, so that an export names the two controls together.
        scaled, multiple = self.scaled, self.multiple
        if multiple != 1:
            notes.append(f"{scaled} is multiplied by {multiple:g}.")
        if multiple == 0:
            notes += result(self.model()).notes
        if SPOUSE in self.kinds and one_sex:
            notes.append(
                "The spouse has the same rates. Choose one “Sex”, or a table under “Mortality”."
            )
        return notes

    def warnings(self) -> list[str]:
        """What should make a user doubt the model: made-up intensities, and tables that are for
        the other sex."""
        if self.is_study:
            return []
        template, found = self.chosen_template, list[str]()
        if template.is_made_up and {*self.transitions} & {*template.transitions}:
            found.append(Caution("The template’s intensities are made up, apart from mortality."))
        uses = [(self.mortality, self.sex)] if MORTALITY in self.kinds else []
        if SPOUSE in self.kinds and self.sex != "total":
            uses.append((self.spouse_table, self.opposite_sex))
        return found + sex_warnings(uses)

    def marks(self) -> str:
        if self.is_study:
            return "Simulated data. " if self.study.is_simulated else ""
        return super().marks() if self.follows_mortality else ""

    def source_line(self) -> str:
        if self.is_study:
            return self.study.source_line()
        if not self.follows_mortality:
            return "The model’s own intensities."
        if self.mortality not in POPULATION_RATES:
            tables = {MORTALITY: self.mortality, SPOUSE: self.spouse_table}
            whose = {MORTALITY: "Mortality", SPOUSE: "The spouse’s mortality"}
            used = [kind for kind in tables if kind in self.kinds]
            return " ".join(f"{whose[kind]}: {table_label(tables[kind])}." for kind in used)
        try:
            return f"{super().source_line()} Mortality {self._years_of_mortality()}."
        except mc.DataError:
            # The chosen years have no rates, and the sentence says so.
            return super().source_line()

    def _years_of_mortality(self) -> str:
        if self.mortality == FORECAST:
            return "forecast"
        year = self.years_with_data[1]
        if self.mortality == RAW:
            return f"of {year}"
        blended = self.smoothing.years_blended(self.smoothing.source(self), year)
        return f"of {year}, smoothed over {'ages' if blended == str(year) else blended}"

    def rate_tables(self) -> dict[str, mc.Surface]:
        tables = super().rate_tables()
        return {"Raw": tables["Raw"]} if self.mortality == RAW else tables

    def own_sheets(self) -> dict[str, tuple[str, str, Numbers]] | None:
        """The rates that the lives meet, unless they are one year of the population's own."""
        if not self.follows_mortality:
            return {}
        if self.mortality in (SMOOTHED, RAW):
            return None
        whose = {MORTALITY: "The life", SPOUSE: "The spouse"}
        plain = [("Alive", name, kind, 1.0) for kind, name in whose.items() if kind in self.kinds]
        model = call(mc.state_model, plain, **self._mortality())
        rates = run(mc.StateModel.intensities, model, age=self.age, to_age=self.last_age)
        rates = rates.set_axis([row[1] for row in plain], axis=1).rename_axis("Age of the life")
        chances = pd.DataFrame(-np.expm1(-rates.to_numpy()), rates.index, rates.columns)
        caption = "In each year from the start, before the model’s multiples."
        formats = ["d", *[".6f"] * len(plain)]
        return {
            "m": ("The death rates used, m", caption, Numbers(rates.reset_index(), formats)),
            "q": ("The death rates used, as q", caption, Numbers(chances.reset_index(), formats)),
        }

    def long_table(self, name: str) -> Numbers | None:
        if name == "residuals_by_life":
            table = result(self.study.estimates()).residuals.reset_index()
            return Numbers(
                table.rename(columns={"life": "Life"}), ["d", *[".4f"] * (table.shape[1] - 1)]
            )
        if name == "rows":
            return Numbers(
                self.study.whole.problems.reset_index().rename(columns=str.capitalize),
                ["d", "", ""],
            )
        return None
