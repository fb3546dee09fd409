"""Illness, care and competing risks."""
