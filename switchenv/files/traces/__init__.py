"""Reading measured traffic, SNR and speed. `reader.read_trace` is the way in.

A file is read in three stages. A `Plan` says which column has which role, and in which unit. A `Log` holds
the rows as they were recorded, in common units. A `Trace` is the result, on a clean time axis.
`counters.read_counters` reads the load and the energy that a cell logged beside its traffic.

What was skipped, filled or assumed on the way becomes a note. What only the user can settle becomes a
question, which is an error that names the key to set. The reader then tries an answer and reads on, so that
one error asks all of a file's questions.
"""
