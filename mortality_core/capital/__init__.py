"""Valuation, risks and capital (Macdonald, Richards and Currie, chapter 9 and appendix C)."""
