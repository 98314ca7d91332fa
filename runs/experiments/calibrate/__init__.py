"""`curbwise calibrate`: the fit is the `calibration` folder's, and the report is here."""
