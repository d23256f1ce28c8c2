"""The multi-exponential methods, dark and lit, in the review of Ortiz-Conde et al. 2014.

Section and equation numbers are the review's (Facta Univ. Electron. Energ. 27, 57). Exponentials
are numbered by rising n, so the first is the one that dominates at high voltage.
"""
