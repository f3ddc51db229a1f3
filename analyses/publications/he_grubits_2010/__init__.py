"""Trading fire resistance for sprinklers at equal risk (He and Grubits 2010)."""
