import dashboard  # noqa: F401 - it keeps this package's released import paths working
