"""The tour search on positions alone, for more stops than a matrix has room for."""
