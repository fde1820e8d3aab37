"""Reading and checking tables, writing files, the bundled examples, and the types of errors and notes.

`reader.py` is the outline: `formats/` turns a file into a grid of cells, `headers/` finds the roles, `shapes/` makes it
one row an observation, `rows/` chooses the rows, `cells/` parses their values, and `ledger/` accounts for all that the
others passed over. `guesses.py` says when the reader asks, and when it goes on with a caution.
"""
