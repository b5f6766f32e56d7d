"""The closed loop of observing, advising and fishing.

`_closed_loop` runs the year, `_observing` makes the data, and an `Adviser` turns them into TACs. Each kind
of procedure is one adviser in a file of its own: `_constant_catch`, `_index_rule` and `_production_model`.
"""
