"""The public home-care benchmarks, HHCRSP and UHHC, in their own formats.

Both are by Ceschia, Di Gaspero, Rosati, Schaerf and others: github.com/iolab-uniud/hhcrsp and
github.com/iolab-uniud/uhhc.
"""
