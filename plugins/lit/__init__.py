"""The single-exponential methods for lit cells in the review of Ortiz-Conde et al. 2014.

Section and equation numbers are the review's (Facta Univ. Electron. Energ. 27, 57).
"""
