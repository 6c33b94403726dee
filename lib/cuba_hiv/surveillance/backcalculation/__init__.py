"""Back-calculation of the undiagnosed with CD4 stages.

The method is that of van Sighem and others, Epidemiology 26:653-660, 2015.
Start at `calculation.back_calculate`, and then `analysis.Analysis`, which has the steps in order.
"""
