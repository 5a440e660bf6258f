"""For qgd2csv_verify.py: reading the text that the vendor exports, and comparing it with arrays and frames."""
