import pytest

from planner.pages.place.budget import yearly_sums
from roadnet import InputError


@pytest.mark.parametrize(
    ("text", "sums"),
    [
        ("30000 30000 30000", (30_000,) * 3),
        ("30 000; 20\u202f500;", (30_000, 20_500)),
        ("30,000 20,000", (30_000, 20_000)),
        ("30000, 20000.50", (30_000, 20_000.5)),
        ("20000 500 500", None),
        ("20000 500", (20_000, 500)),
        ("30 000", (30_000,)),
        ("2 2", (2, 2)),
        (" ", ()),
        *((text, None) for text in ("500 500", "30 000 30 000", "30.000", "1,5", "-5", "inf", "3e14")),
    ],
)
def test_sums_are_read_as_meant_or_refused(text, sums):
    if sums is None:
        with pytest.raises(InputError, match="semicolons"):
            yearly_sums(text)
    else:
        assert yearly_sums(text) == sums
