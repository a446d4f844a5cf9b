"""The largest inputs accepted. Readers check them before the work starts."""

from roadnet.errors import InputError

MAX_CELLS = 200_000
MAX_FILE_BYTES = 200 * 1024**2
MAX_UNPACKED_BYTES = 1024**3


def check_cell_count(count: int, source: str) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"{source}: {count:,} cells is over the limit of {MAX_CELLS:,}. "
            "Clip the network to an area, or keep the main road classes only."
        )


def check_file_size(size: int, source: str) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{source}: {size / 1024**2:,.0f} MB is over the limit of 200 MB a file. "
            "Export a smaller area or a shorter period."
        )


def check_unpacked_size(size: int, source: str) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{source}: unpacks to more than the limit of 1 GB. Export a smaller area or a shorter period."
        )
