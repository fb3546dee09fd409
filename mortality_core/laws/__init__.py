"""Laws of mortality, frailty models, and tests of their fit."""
