"""Laws with frailty: their hazards, their fit, and what frailty does to a pension's price."""
