"""McGhie (2007): the Fire Safety Index, which ranks buildings by their attributes, and the escape-time margin."""
