"""The logs of particular programs, one a file.

A format that is a table has `recognise(layout)`, which gives a `Plan` with what its header leaves unsaid, and
is listed in `known.py`. Any other format gives a `Log`, and is called from `reader.py`.
"""
