"""The titles of the targets and of the standards, as we write them. For the launcher's sake, this imports nothing."""

NAME = "name"
START = "start / min"
END = "end / min"
MZ = "mz"
RELATIVE_TO = "relative to"
RT = "rt / min"
LIMITS = "limits"

FOUND, LISTED = "found", "listed"  # the words under that last title
TO_FILL_IN = (NAME, START, END, MZ, RELATIVE_TO)  # without scipy, which found limits need

# These only tell the user something, so a file may have them without their being named as not used.
RUNS = "runs"
LARGEST = "largest area %"
IONS = "strongest ions"
TRACES = "traces"
UNIT = "unit of area"

ONLY_TELLING = (RUNS, LARGEST, IONS, TRACES, UNIT)
OF_GC_MS = (MZ, IONS)  # which the targets of GC runs lack

# In the file of standards, beside the names of the targets
FILE = "file"
SAMPLE_NAME = "sample_name"
DILUTION = "dilution"
