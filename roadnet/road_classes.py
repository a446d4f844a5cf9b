"""Moved to `roadnet.typical_traffic`."""

from roadnet.typical_traffic import TYPICAL, typical_flow_vph, typical_speed_kmh

__all__ = ["TYPICAL", "typical_flow_vph", "typical_speed_kmh"]
