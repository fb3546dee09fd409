"""The engine calls that the Multi-state page's controls stand for."""

import mortality_core as mc
from mortality_ui.execution.calls import Call, call
from mortality_ui.library.catalogue import RecordRef

from . import cells
from .cells import MORTALITY, SPOUSE
from .controls import FORECAST, POPULATION_RATES, RAW, MultiStateControls


class MultiStateCalls(MultiStateControls):
    """The controls, with the calls that make a model of them, solve it and price a policy."""

    def _rates(self, table: str) -> object:
        if table == FORECAST:
            forecast = self.forecast
            return forecast.forecast(self, forecast.source(self), self.reference, 1, forecast.model)
        if table not in POPULATION_RATES:
            return RecordRef(table)
        last = self.years_with_data[1]
        whole = self.surfaces()["Raw" if table == RAW else "Smoothed"]
        return call(mc.Surface.select, whole, years=(last, last))

    def _mortality(self) -> dict[str, object]:
        """Keywords for the engine: the rates that the transitions follow."""
        rates: dict[str, object] = {}
        if MORTALITY in self.kinds:
            rates["mortality"] = self._rates(self.mortality)
        if SPOUSE in self.kinds:
            other = self.model_copy(
                update={"sex": self.opposite_sex} if self.has_opposite_sex else {}
            )
            rates |= {"spouse": other._rates(self.spouse_table), "age_gap": self.age_gap}
        if rates and self.mortality not in POPULATION_RATES:
            rates["year"] = self.years_with_data[1] + 1
        return rates

    def model(self) -> Call[mc.StateModel]:
        transitions = cells.transitions_in(self.transitions)
        model = call(mc.state_model, transitions, **self._mortality())
        if self.multiple == 1:
            return model
        return call(
            mc.StateModel.scaled, model, *self.moves[self.names.index(self.scaled)], self.multiple
        )

    def life(self, to_age: int) -> dict[str, object]:
        """Keywords for the engine: where the life starts, and how far it is followed."""
        stay = {"duration": self.weeks_there / 52} if self.weeks_there else {}
        return {"state": self.state, "age": self.age, "to_age": to_age, **stay}

    def occupancy(self) -> Call[mc.Occupancy]:
        return call(mc.StateModel.occupancy, self.model(), **self.life(self.to_age))

    def policy(self) -> Call[mc.Policy]:
        terms = {"interest": self.interest, **cells.payments_in(self.payments)}
        terms |= {"deferred": self.deferred / 52} if self.deferred else {}
        return call(mc.StateModel.price, self.model(), **self.life(self.cover_to), **terms)
