"""An outside program as a model: its [program] table, its templates, its runs and their outputs."""
