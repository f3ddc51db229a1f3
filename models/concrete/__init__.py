"""Reinforced concrete in fire (EN 1992-1-2)."""
