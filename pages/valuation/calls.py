"""The engine calls that the Valuation page's controls stand for."""

from dataclasses import replace

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.library.catalogue import PopulationRef, RecordRef
from mortality_ui.shared.settings.tables import base_year_of

from .basis import FIT, FORECAST, LEVEL, NONE, RAW, SMOOTHED, BasisSettings
from .controls import FOR_LIFE, ValuationControls


class ValuationCalls(ValuationControls):
    """The controls, with the calls that make a mortality basis and a valuation of them."""

    def projected(self, model: str) -> Call[mc.Forecast]:
        """The forecast by `model`, which a basis carries on as far as it needs."""
        return self.forecast.forecast(self, self.forecast.source(self), self.reference, 1, model)

    def _rates(self, table: str, model: str) -> object:
        if table in (SMOOTHED, RAW):
            whole = self.surfaces()["Raw" if table == RAW else "Smoothed"]
            return call(mc.Surface.select, whole, years=self.years_with_data)
        if table == FORECAST:
            return self.projected(model)
        return self.scheme.fit() if table == FIT else RecordRef(table)

    def _needs_history(self, basis: BasisSettings) -> bool:
        """Whether the base table is rolled through years before those that the forecast fits."""
        if basis.table == FORECAST or basis.improvements != FORECAST:
            return False
        starts = [self.year]
        if basis.is_standard:
            tables = [basis.table, basis.table_men] if self.by_sex else [basis.table]
            starts += [base_year_of(table, basis.base_year) for table in tables]
        elif basis.table == FIT and self.scheme.extract.has_years:
            starts.append(self.scheme.study_years[0])
        return max(min(starts), self.years[0]) < self.forecast.years(self)[0]

    def _forecast_source(self, basis: BasisSettings) -> PopulationRef:
        """The data behind the forecast, with any earlier years that the table is rolled through."""
        source = self.forecast.source(self)
        return replace(source, years=self.years) if self._needs_history(basis) else source

    def _one_basis(
        self, basis: BasisSettings, table: str, improvements: str, model: str, **more: object
    ) -> Call[mc.MortalityBasis]:
        if improvements == FORECAST and table != FORECAST:
            more["improvements"] = self.projected(model)
        elif improvements == LEVEL:
            more["improvements"] = basis.rate
        elif improvements == NONE and not basis.is_standard:
            more["improvements"] = 0.0
        elif basis.has_scale:
            more["improvements"] = RecordRef(improvements)
        if basis.is_standard and improvements != NONE:
            more["base_year"] = base_year_of(table, basis.base_year)
        if improvements == FORECAST and table != FORECAST and self._needs_history(basis):
            more["history"] = self._forecast_source(basis)
        rates = self._rates(table, model)
        return call(mc.mortality_basis, rates, percentage=basis.percentage, **more)

    def mortality(self, basis: BasisSettings, model: str = "") -> Call[mc.MortalityBasis]:
        """The mortality of `basis`, with the forecast by `model` or by the chosen one."""
        sexes, model = self.each_sex(), model or self.forecast.model
        more = {}
        if self.by_sex and (len(sexes) > 1 or basis.is_standard or basis.has_scale):
            more["for_men"] = sexes[-1]._one_basis(basis, basis.table_men, basis.scale_men, model)
        return sexes[0]._one_basis(basis, basis.table, basis.improvements, model, **more)

    def valuation(self, basis: BasisSettings | None = None, model: str = "") -> Call[mc.Valuation]:
        """The value on `basis`, or on the first, with the forecast by `model` or the chosen one."""
        basis = basis or self.basis
        names = {"benefit", "paid", "year"}
        if self.paid != "continuous":
            names.add("timing")
        if self.has_spouse:
            names |= {"reversion", "married", "age_gap"}
        terms = self.model_dump(include=names)
        optional = self.model_dump(include={"from_age", "term", "escalation"})
        terms |= {name: value for name, value in optional.items() if value}
        if self.to_age < FOR_LIFE:
            terms["to_age"] = self.to_age
        if self.benefit == "endowment" and not {"to_age", "term"} & terms.keys():
            raise mc.DataError(
                "An endowment must mature. On the step Value, set “Ends” or “Lasts at most”."
            )
        if self.is_portfolio:
            terms["lives"] = self.scheme.lives()
        else:
            sex = None if self.sex == "total" else self.sex
            terms |= {"age": self.age, "sex": sex, "amount": self.amount}
        return call(mc.value, self.mortality(basis, model), interest=basis.discounting(), **terms)
