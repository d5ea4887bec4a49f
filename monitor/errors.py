"""Work that failed for a reason outside relmon. Bad input raises connectors.errors.InputError instead."""


class Failure(Exception):
    """Shown to the user as it is, with no traceback."""


class StoreError(Failure):
    """The database cannot be reached or used."""
