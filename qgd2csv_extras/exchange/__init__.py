"""Files for other programs: ANDI-MS and AIA netCDF, mzML and MSP."""
