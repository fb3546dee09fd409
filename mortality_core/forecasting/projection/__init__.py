"""From a fitted model to future rates: dynamics, assumptions and simulation."""
