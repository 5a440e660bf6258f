"""--combine: the runs of a batch in one table, and in one picture."""
