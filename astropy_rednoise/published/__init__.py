"""The recipe of Ejaz, Dodson-Robinson & Haley (arXiv:2512.18205), exactly.

1. Standardize the data: `spectra`.
2. Lay out the frequencies of the fit: `grids`.
3. Fit each spectrum by Whittle's likelihood: `spectra`, `whittle`.
4. Add noise from the error bars, fit again, and take the lowest mean NLL: `recipe`.
5. Simulate a series from each of the winner's fits: `spectra`, `cosines`.
6. Take percentiles of their periodograms: `levels`.

No improvement elsewhere may change these numbers.
"""
