"""Back-calculation of the undiagnosed with CD4 stages (van Sighem and others, Epidemiology 26:653-660, 2015)."""
