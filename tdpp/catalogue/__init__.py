"""A catalogue is a case with an `item` column: many cases in one, solved independently."""
