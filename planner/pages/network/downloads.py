"""Download the project or its network. A file is made only when its button is clicked."""

import io
from collections.abc import Callable
from zipfile import ZIP_DEFLATED, ZipFile

import streamlit as st

from planner.studies.project import Project
from planner.studies.project_file import SUFFIX, project_json
from planner.views.text import file_stem
from roadnet import Network
from roadnet.formats.networks.cell_tables import cell_table_texts
from roadnet.formats.networks.geojson import geojson_text


def show_downloads(project: Project) -> None:
    network = project.network_with_rules()
    files: list[tuple[str, str, Callable[[], str | bytes], str]] = [
        (
            "Project file",
            SUFFIX,
            lambda: project_json(project),
            "The network, rules, settings and saved plans.",
        ),
        ("Network as tables", ".zip", lambda: _zipped_tables(network), "cells.csv and turns.csv, in a zip."),
    ]
    if network.geographic and network.has_geometry:
        files.append(("Network as GeoJSON", ".geojson", lambda: geojson_text(network), "For a GIS."))
    with st.popover("Download", icon=":material/download:"):
        for label, suffix, content, about in files:
            name = file_stem(network.name) + suffix
            with st.container(gap="xxsmall"):
                st.download_button(label, content, name, on_click="ignore", width="stretch")
                st.caption(about)


def _zipped_tables(network: Network) -> bytes:
    content = io.BytesIO()
    with ZipFile(content, "w", ZIP_DEFLATED) as archive:
        for name, text in cell_table_texts(network).items():
            archive.writestr(name, text)
    return content.getvalue()
