"""What one load may hold. Each is checked before the memory is taken."""

MEGABYTE = 2**20
FILE_BYTES = 250 * MEGABYTE
UNPACKED_BYTES = 500 * MEGABYTE
"""All that is read in one load, after unpacking."""
FILES = 20_000
CELLS = 25_000_000
"""Cells of text in one load. The Human Mortality Database's all-country pair has 7 million."""
WORKBOOK_CELLS = 10_000_000
COLUMNS = 5_000
LABELS = 5_000
"""Different ones in a column of ages, years, sexes or names."""
MIN_NUMBER, MAX_NUMBER = 1e-100, 1e15
"""Apart from zero. Beyond these, rates and totals would overflow."""
LIVES = 2_000_000
"""Rows in one extract of members."""
STANDARD_TABLES = 100
TABLES = 2_000
POPULATIONS = 500
GRID_CELLS = 30_000_000
"""Ages × years, over the deaths, the exposure and the result of every population and sex."""
FIRST_YEAR, LAST_YEAR = 1500, 2200
