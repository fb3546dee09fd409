"""Kernel smoothing of the Lexis surface, the choice of bandwidth, and bootstrap bands."""
