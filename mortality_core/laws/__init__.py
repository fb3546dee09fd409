"""Mortality laws with frailty, and the visual test of their fit."""
