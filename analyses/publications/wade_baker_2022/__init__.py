"""Wade and Baker (2022), *Densified Housing*: the housing study, Annex F, the BFD curve and life risk."""
