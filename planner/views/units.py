"""Lengths, speeds and densities in the planner's units. Inside Loopwise they are always in km."""

from dataclasses import dataclass
from typing import TypeVar

from roadnet.formats.lengths import UNIT_KM
from roadnet.support.arrays import Floats

Amount = TypeVar("Amount", float, Floats)


@dataclass(frozen=True)
class Units:
    """Kilometres or `miles`. Plural methods convert numbers or arrays; singular ones write one value out."""

    miles: bool = False

    @property
    def length_unit(self) -> str:
        return "mi" if self.miles else "km"

    @property
    def speed_unit(self) -> str:
        return "mph" if self.miles else "km/h"

    @property
    def density_unit(self) -> str:
        return f"veh/{self.length_unit}"

    @property
    def travel_title(self) -> str:
        return "Vehicle-miles" if self.miles else "Vehicle-km"

    def lengths(self, km: Amount) -> Amount:
        return km / UNIT_KM[self.length_unit]

    def to_km(self, length: float) -> float:
        """A `length` that the planner typed, in km; or a speed, in km/h."""
        return length * UNIT_KM[self.length_unit]

    def speeds(self, kmh: Amount) -> Amount:
        return self.lengths(kmh)

    def densities(self, vpkm: Amount) -> Amount:
        return vpkm * UNIT_KM[self.length_unit]

    def length(self, km: float) -> str:
        """Such as "350 m" or "1.2 mi": short lengths are in metres or feet."""
        small_unit = "ft" if self.miles else "m"
        if (small := round(km / UNIT_KM[small_unit])) < 1000:
            return f"{small} {small_unit}"
        length = self.lengths(km)
        return f"{length:,.{1 if length < 99.95 else 0}f}".removesuffix(".0") + f" {self.length_unit}"

    def speed(self, kmh: float) -> str:
        return f"{self.speeds(kmh):,.0f} {self.speed_unit}"

    def density(self, vpkm: float) -> str:
        return f"{self.densities(vpkm):,.1f} {self.density_unit}"
