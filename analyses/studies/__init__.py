"""Study files: their schema, loading, changing and saving, and the presets that they can name."""
