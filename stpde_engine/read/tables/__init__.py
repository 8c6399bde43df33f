"""Any file or data frame as a `Table`, whose cells are read as people write them."""
