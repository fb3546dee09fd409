"""The figures of the engine's results, one module to a topic, for the pages and for `plot`.

A page records each engine call for its cache and its exported Python. So a function that pages
share takes the tables that such calls give, and makes none of its own.
"""
