from importlib import import_module

import pytest

import placement
from placement.old_names import MOVED


def test_the_first_manuals_paths_lead_to_todays_functions():
    from placement.basis import fits_in_memory
    from placement.moving import move_sites
    from placement.scoring import variance_after_loss

    assert fits_in_memory is placement.basis.fits_in_memory is placement.fits_in_memory
    assert move_sites is placement.moving.move_sites is placement.move_sites
    assert variance_after_loss is placement.scoring.variance_after_loss is placement.variance_after_loss


@pytest.mark.parametrize("path", MOVED)
def test_a_name_that_was_never_there_is_missing(path):
    assert not hasattr(import_module(path), "place_for_volumes")
