"""The records of a case: every key is declared here, once. Start at `case.py`."""
