"""The command line: parsing and printing only. Commands import their work when run, to start quickly."""

__all__: list[str] = []
