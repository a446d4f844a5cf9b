"""Open uploaded files or a download from OpenStreetMap. Each starts a new study."""

import re
from typing import Any

import shapely
import streamlit as st
from shapely.geometry.base import BaseGeometry
from streamlit.runtime.uploaded_file_manager import UploadedFile

from planner.pages.network.actions import start_study
from planner.pages.network.fields import ask_fields
from planner.pages.network.starting import STARTS_A_STUDY
from planner.pages.uploads import MOST_UPLOAD_MB
from planner.pages.widgets import errors_shown, run_job, show_error, was_cancelled
from planner.studies.opening import open_study
from planner.studies.project import Project
from planner.studies.study import new_id
from planner.studies.uploads import Upload, uploaded
from roadnet import InputError, LoopwiseError
from roadnet.formats.layers.areas import read_areas
from roadnet.formats.networks.osm.download import download_osm
from roadnet.formats.networks.stations import RoadChoiceError
from roadnet.road_classes import TYPICAL

_FORMATS = (
    "A Loopwise project, cells.csv with turns.csv, Excel, a station list, GeoJSON, GeoPackage, Shapefile, "
    "OpenStreetMap, GraphML, GMNS, SUMO, MATSim, AequilibraE or TNTP. Add the files that belong together, "
    f"or one zip. Only a project may be over {MOST_UPLOAD_MB} MB."
)
_DOWNLOAD = "Downloading from OpenStreetMap"
_UNITS = {"m": "Metres", "km": "Kilometres", "ft": "Feet", "mi": "Miles"}
_CLASSES = [name for name in TYPICAL if not name.endswith("_link")]


@st.dialog("Upload a network or a project", width="medium")
def show_dialog() -> None:
    files, download = st.tabs(["Your files", "From OpenStreetMap"])
    with files, errors_shown():
        _show_upload()
    with download, errors_shown():
        _show_download()
    st.caption(STARTS_A_STUDY)


def _show_upload() -> None:
    st.caption(_FORMATS)
    files = st.file_uploader("Network files", accept_multiple_files=True, label_visibility="collapsed")
    with st.expander("Keep only a part"):
        classes = _ask_classes("upload")
        box = _ask_box("upload")
        outline = st.file_uploader("Or clip to the polygons in a GIS file", max_upload_size=MOST_UPLOAD_MB)
    with st.expander("Units, coordinates and layers"):
        reading = _ask_reading_options()
    roads_key = f"network:roads:{[file.file_id for file in files]}"
    if roads := st.session_state.get(roads_key):
        reading["road"] = st.selectbox("The list covers several roads. Which one?", roads)
    reading["fields"] = ask_fields(Upload.of({file.name: file.getvalue() for file in files}), reading)
    if st.button("Open the files", type="primary", disabled=not files):
        try:
            with st.spinner("Reading…"):
                area = _area(box, outline)
                with uploaded((file.name, file.getvalue()) for file in files) as path:
                    study = open_study(path, road_classes=classes, area=area, **reading)
        except RoadChoiceError as choice:
            if roads or not choice.roads:
                raise
            st.session_state[roads_key] = choice.roads
            st.rerun(scope="fragment")
        start_study(study)


def _ask_reading_options() -> dict[str, Any]:
    unit = st.selectbox(
        "Length unit",
        list(_UNITS),
        index=None,
        format_func=_UNITS.__getitem__,
        placeholder="Work it out from the file",
    )
    crs = st.text_input("Coordinate system", placeholder="Such as EPSG:2154, if the file names none")
    layer = st.text_input("Layer", placeholder="In a GeoPackage that has several")
    return {"length_unit": unit, "crs": crs.strip() or None, "layer": layer.strip() or None}


def _show_download() -> None:
    st.caption("The server fetches the roads from OpenStreetMap, so it needs the internet.")
    place = st.text_input("Place", placeholder="Meylan, France").strip()
    box = _ask_box("download", label="Or a box")
    classes = _ask_classes("download")
    if st.button("Download the roads", type="primary"):
        area = _area(box, None)
        if area is None and not place:
            raise InputError("There is nothing to look for yet. Name a place, or give a box.")
        st.session_state[_DOWNLOAD] = new_id(), area or place, classes
        st.rerun()


def show_running_download() -> None:
    """The progress of the download that the dialog asked for, with Cancel; or why it failed."""
    if _DOWNLOAD not in st.session_state:
        return
    attempt, place, classes = st.session_state[_DOWNLOAD]
    try:
        network = run_job(
            _DOWNLOAD, lambda progress: download_osm(place, road_classes=classes, progress=progress), attempt
        )
    except LoopwiseError as error:
        del st.session_state[_DOWNLOAD]
        show_error(error)
        return
    if network is not None or was_cancelled(_DOWNLOAD):
        del st.session_state[_DOWNLOAD]
        if network is not None:
            start_study(Project(network))
        st.rerun()


def _ask_classes(key: str) -> list[str] | None:
    chosen = st.multiselect(
        "Road classes",
        _CLASSES,
        key=f"network:{key}:classes",
        placeholder="All roads",
        accept_new_options=True,
        help="A class brings its slip roads. Type a name to use one of the file's own classes.",
    )
    return chosen or None


def _ask_box(key: str, label: str = "Clip to a box") -> str:
    return st.text_input(
        f"{label}: west, south, east, north",
        key=f"network:{key}:box",
        placeholder="5.70, 45.15, 5.80, 45.21",
        help="In degrees. Roads cut by its edge become entries and exits.",
    )


def _area(box: str, outline: UploadedFile | None) -> list[BaseGeometry] | None:
    if outline is not None:
        with uploaded([(outline.name, outline.getvalue())]) as path:
            return list(read_areas(path))
    return [parse_box(box)] if box.strip() else None


def parse_box(text: str) -> shapely.Polygon:
    try:
        west, south, east, north = (float(part) for part in re.split(r"[,;\s]+", text.strip()))
    except ValueError:
        raise InputError(
            f"The box '{text}' is not four numbers. Give west, south, east, north, with decimal points."
        ) from None
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
        raise InputError(
            f"The box '{text}' is out of order or range. Give west, south, east, north in degrees."
        )
    return shapely.box(west, south, east, north)
