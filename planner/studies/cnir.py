"""What must be said wherever the approximate CNIR loops are scored."""

from collections.abc import Collection

from roadnet import Network
from roadnet.examples import CNIR_PUBLISHED_VARIANCE, cnir_sensors

CNIR_CAVEAT = (
    "The CNIR positions here are approximate: they are the sections nearest to eight state road-authority "
    f"stations. The paper reports a Vp of {CNIR_PUBLISHED_VARIANCE} for the real loops. These score far "
    "worse, because none of them sees how the entering traffic divides between lanes, so a gap to them is "
    "not a gain over the real loops. Load the real list if you have it."
)


def is_cnir(network: Network, sensors: Collection[str]) -> bool:
    return bool(sensors) and set(sensors) == set(cnir_sensors(network))
