"""Stored results, for people: sentences, the HTML report, the workbook and the comparison of two runs."""
