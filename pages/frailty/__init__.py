"""The frailty page: its settings, the frailty models, and the other laws."""
