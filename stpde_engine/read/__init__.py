"""Files and data frames in, arrays out.

Other packages enter through `dataset` (what a fit reads), `targets` (rows to predict at), `region`,
`events` and `model_file`. `conventions` is what a fit passes on to later reading.
"""
