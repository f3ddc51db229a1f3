"""Reading the text files and tables that users bring. Nothing here knows a model."""
