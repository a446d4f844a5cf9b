"""Why this site: the roads whose error it lowers."""

import numpy as np
import streamlit as st

from placement.robust import flow_error, site_benefit
from placement.sites import group_labels
from planner.pages.place.cell_choices import cell_name
from planner.pages.place.headline import vph_text
from planner.pages.widgets import run_job
from planner.tasks.place import Placement
from planner.views.layers import Shading
from planner.views.palette import GAIN_SCALE
from planner.views.text import markdown_text
from roadnet.errors import counted
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress

NOTICEABLE_VPH = 1.0


def explain_site(placement: Placement, cell: str, *, label: str) -> tuple[Shading, tuple[str, ...]] | None:
    """Say here what the site at a cell is worth, or would be. Returns its map's colours and its cells."""
    network, constraints = placement.request.network, placement.request.constraints
    sensors, position = placement.plan.sensors, network.index[cell]
    groups = group_labels(network, constraints)
    site = tuple(network.cells[groups == groups[position]])
    equipped = cell in sensors

    def weigh(progress: Progress) -> tuple[Floats, float]:
        model = placement.request.flow_model()
        otherwise = set(sensors).difference(site) if equipped else set(sensors).union(site)
        return site_benefit(model, sensors, cell, constraints=constraints), flow_error(
            model, otherwise
        ).rmse_vph

    if (weighed := run_job(label, weigh, (placement, site))) is None:
        return None
    benefit, error_otherwise = weighed
    st.markdown(
        f"**{markdown_text(cell_name(network, cell))}.** "
        f"{'This site lowers' if equipped else 'A site here would lower'} the error by "
        f"{NOTICEABLE_VPH:g} veh/h or more on {counted(int(np.sum(benefit >= NOTICEABLE_VPH)), 'cell')}. "
        f"{'Without' if equipped else 'With'} it the expected error would be "
        f"{vph_text(error_otherwise)} veh/h, not {vph_text(placement.assessment.rmse_vph)}.",
        width="stretch",
    )
    title = "Error that this site saves" if equipped else "Error that it would save"
    # The site's own cells gain far the most, and would leave the other roads all one colour.
    limits = 0.0, float(benefit[groups != groups[position]].max(initial=NOTICEABLE_VPH))
    return Shading(title, benefit.round(2), "veh/h", scale=GAIN_SCALE, limits=limits), site
