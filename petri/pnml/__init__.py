"""PNML (ISO/IEC 15909-2), the format in which Petri net tools exchange nets."""

from petri.pnml.reader import parse_pnml, read_pnml
from petri.pnml.writer import to_pnml, with_capacity_places

__all__ = ["parse_pnml", "read_pnml", "to_pnml", "with_capacity_places"]
