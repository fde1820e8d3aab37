"""The account of a sheet: what each word, column, row and block was taken for, and what could not be explained.

`accounting.py` lists the steps, and each other file goes through one part of the sheet. Whatever it finds no reason
for becomes a question or a guess, as `data/guesses.py` sets out. What is saved is in `data.ledger_entries.py`.
"""
