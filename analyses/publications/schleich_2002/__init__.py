"""The design fire load of the Natural Fire Safety Concept (Schleich et al. 2002, chapter 5)."""
