"""`--join`: sizes, covariates and treatments from further tables, matched on population and year."""
