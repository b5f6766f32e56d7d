"""The market, the fleets' accounts and their indicators."""

__all__: list[str] = []
