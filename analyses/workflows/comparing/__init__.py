"""Studies side by side, or one study over the values of an input or an option."""
