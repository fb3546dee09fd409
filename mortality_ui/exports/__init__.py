"""A view as a workbook, a report, a CSV file or a script. No page has code for any of them."""
