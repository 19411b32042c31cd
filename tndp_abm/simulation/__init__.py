"""The Mesa model of one day. Start reading at `passenger.py`, `vehicle.py`, `line_node.py` and `model.py`."""
