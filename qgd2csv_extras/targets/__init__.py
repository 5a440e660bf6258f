"""Read the user's files: the targets, and the cells of any table that is typed or saved by hand.

files, xlsx_files, vendor_tables (with code_pages) -> grid -> target_rows -> target
"""
