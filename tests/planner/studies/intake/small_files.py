"""Small files of each role, and the ways to add them to a study."""

from planner.studies.intake.add_files import add_files
from planner.studies.intake.batch import Batch, Hints
from planner.studies.intake.file_roles import IncomingFile
from planner.studies.intake.recognition import recognise_files
from planner.studies.project import Project
from planner.studies.uploads import Upload
from roadnet.examples import load_example

ROCADE = Project(load_example("rocade-sud"))
CELLS = "cell,from_node,to_node\na,1,2\nb,2,3\n"
COUNTS = "site,cell,aadt\n7,a,9000\n"
STATIONS = "station,position_km\na,0\nb,1\n"
READINGS = "time,cell,flow_vph,density_vpkm\n2024-03-01 08:00,a,900,12\n2024-03-01 08:05,a,950,13\n"
SPEEDS = "time,cell,speed_kmh\n2024-03-01 08:00,a,88\n"


def upload(files):
    return Upload.of({name: it if isinstance(it, bytes) else it.encode() for name, it in files.items()})


def added(study, files, **hints):
    """Each file as what it is taken for."""
    return add_files(study, Batch(recognise_files(upload(files), study.project.network), Hints(**hints)))


def add(study, role, files, **hints):
    incoming = [IncomingFile(name, upload({name: text}), (role,)) for name, text in files.items()]
    return add_files(study, Batch(incoming, Hints(**hints)))
