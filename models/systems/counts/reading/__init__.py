"""From a table of counts, as an agency keeps it, to the rows that the filter reads."""
