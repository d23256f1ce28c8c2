"""A run as text for other programs: CSV for a spreadsheet, or a SPICE card."""

from thermiv.daemon.export.spice import run_card, spice_card
from thermiv.daemon.export.tables import readings_csv, results_csv

# Each gives the text of a `Run`.
FORMATS = {"csv": readings_csv, "results": results_csv, "spice": run_card}

__all__ = ["FORMATS", "readings_csv", "results_csv", "run_card", "spice_card"]
