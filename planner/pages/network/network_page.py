"""The Network page, in the frame."""

import io
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import streamlit as st

from flowmodel import with_likely_traffic
from planner.pages import workspace
from planner.pages.frame import Download, Frame, show_downloads
from planner.pages.guide import READING
from planner.pages.messages import show_by_weight
from planner.pages.network.actions import current_editor, edit_button, on_network, show_last_edit
from planner.pages.network.crossings import ask_about_crossings
from planner.pages.network.gestures import apply_gestures
from planner.pages.network.new_network import show_ways_in
from planner.pages.network.road_forms import show_road, show_road_table
from planner.pages.network.sensor_rules import show_rules
from planner.pages.network.turn_forms import show_junction, show_turn_table
from planner.pages.network.whole_network import show_whole_network
from planner.pages.studies.studies_page import project_download
from planner.studies.project import Project
from planner.views.maps.editor import KEY, Selection, show_blank_editor, show_editor
from planner.views.maps.view import inbox
from planner.views.streets import streets
from planner.views.text import markdown_text
from planner.views.units import Units
from roadnet import Fault, Network, assumptions, find_faults, repair
from roadnet.errors import Caution, counted
from roadnet.formats.networks.cell_tables import cell_table_texts
from roadnet.formats.networks.geojson import geojson_text
from roadnet.formats.networks.gmns.writer import gmns_texts
from roadnet.snapping import carriageways

_SOUGHT = "network:sought"
_TABS = {
    "Roads": show_road_table,
    "Turns": show_turn_table,
    "Sensor rules": show_rules,
    "Whole network": show_whole_network,
}
_FIRST_STEPS = """
1. **Draw a road** in the direction of travel.
2. **Draw the next** from or onto it. An orange ring shows where they will join.
3. Entries and exits are found for you. **Select** a junction to say how traffic splits.
4. Go to **Place** for a sensor plan.
"""


def show() -> None:
    """Draw the Network page."""
    editing, gestures = current_editor(), inbox(KEY)
    if gestures:
        workspace.update_study(lambda study: apply_gestures(editing, study, gestures.take()))
    study = workspace.study()
    status, sheet, project = editing.status(study), editing.sheet, study.project
    frame = Frame("New network" if sheet.blank else "")
    if sheet.blank:
        with frame.picture:
            show_blank_editor(sheet.blank, frame=sheet.id, status=status, miles=project.miles)
        frame.show_headline("The first road starts a new study. Until then, Undo goes back to the open one.")
        with frame.panel:
            show_ways_in()
            st.markdown(f"##### Draw your network\n{_FIRST_STEPS}")
        return
    network, selection = project.network, editing.selected(project)
    faults, undecided = _faults(network), editing.open_crossings(network)
    with frame.selection:
        with st.container():
            show_last_edit()
            if undecided:
                ask_about_crossings(undecided)
        if selection.cell:
            show_road(project, selection.cell)
        elif selection.junction:
            show_junction(network, selection.junction)
    with frame.picture:
        show_editor(
            project,
            frame=sheet.id,
            selection=selection,
            faulty={cell for fault in faults for cell in fault.cells},
            status=status,
            crossings=undecided,
            focus=st.session_state.get(_SOUGHT, ()),
        )
    frame.show_headline(_answer(project, sound=not (faults or undecided)))
    finds = {name: partial(_seek, cells) for name, cells in streets(network).items()}
    frame.show_search("Find a street", "network:search", finds)
    with frame.buttons:
        show_downloads(_downloads(project))
    with frame.notes:
        cautions = [Caution(fault.message, cells=fault.cells) for fault in faults]
        notes = [*cautions, *assumptions(network)]
        show_by_weight(notes, locate=lambda note: _seek(note.cells), remedies=READING)
    with frame.panel:
        show_ways_in()
        _show_overview(network, faulty=bool(faults))
    frame.show_drawer("network:tab", {title: partial(show, project) for title, show in _TABS.items()})


@lru_cache(maxsize=4)
def _faults(network: Network) -> list[Fault]:
    return find_faults(network)


def _answer(project: Project, *, sound: bool) -> str:
    network = project.network
    length = Units(project.miles).length(network.length_km[np.unique(carriageways(network))].sum())
    ends = f"{counted(len(network.entries), 'entry', 'entries')} and {counted(len(network.exits), 'exit')}"
    checked = " The network passes its checks." * sound
    return f"{counted(len(network), 'cell')}, {length} in all, with {ends}.{checked}"


def _show_overview(network: Network, *, faulty: bool) -> None:
    if faulty:
        about = "Drops impossible turns and roads that lead nowhere, and rescales ratios. You can undo it."
        repaired = on_network(lambda network: repair(network)[0])
        edit_button(
            "Repair", "Repaired the network", repaired, type="primary", icon=":material/build:", help=about
        )
        st.caption("Daily volumes, and where to count next, need no repair: they take the roads as they are.")
    st.markdown(
        "A cell is one direction of a road between two junctions, or one lane of it. "
        "Click a road or a junction to change it."
    )
    if len(network) < 3:
        st.markdown(_FIRST_STEPS)
    if network.credit:
        st.caption(markdown_text(network.credit))


def _seek(cells: tuple[str, ...]) -> None:
    st.session_state[_SOUGHT] = cells
    current_editor().selection = Selection(next(iter(cells), None))


def _downloads(project: Project) -> Iterator[Download]:
    network = project.network_with_rules()
    yield project_download()
    write = partial(_zipped, cell_table_texts, network)
    yield Download("Network as tables", "cells.csv and turns.csv", ".zip", write)
    if not _faults(network):
        write = partial(_zipped, lambda it: gmns_texts(with_likely_traffic(it)), network)
        yield Download("Network as GMNS", "with volumes and movements", "-gmns.zip", write)
    if network.is_on_map:
        yield Download("Network as GeoJSON", "for a GIS", ".geojson", partial(geojson_text, network))


def _zipped(texts: Callable[[Network], dict[str, str]], network: Network) -> bytes:
    content = io.BytesIO()
    with ZipFile(content, "w", ZIP_DEFLATED) as archive:
        for name, text in texts(network).items():
            archive.writestr(name, text)
    return content.getvalue()
