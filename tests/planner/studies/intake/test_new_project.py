import pytest

from planner.studies.intake.new_project import open_project
from planner.studies.project import Project
from planner.studies.storage.project_file import project_json
from planner.studies.uploads import Upload
from roadnet import InputError
from roadnet.examples import load_example
from tests.planner.studies.restarts import as_after_a_restart  # noqa: F401

CELLS = b"cell,from_node,to_node\na,1,2\nb,2,3\nc,2,4\n"
TURNS = b"from_cell,to_cell,ratio\na,b,0.9\n"


def test_files_uploaded_together_find_each_other():
    with Upload.of({"cells.csv": CELLS, "turns.csv": TURNS}).laid_out() as path:
        assert open_project(path).network.splitting_ratios.data == pytest.approx([0.9, 0.1])


def test_an_uploaded_project_opens_as_one():
    saved = project_json(Project(load_example("grid"), pair_directions=True)).encode()
    with Upload.of({"grid.loopwise (2).json": saved}).laid_out() as path:
        assert open_project(path).pair_directions


@pytest.mark.parametrize("name", ["../../cells.csv", "/cells.csv", "..\\..\\cells.csv", "..", "a\0b"])
def test_an_upload_stays_in_its_folder_and_is_removed(name):
    with Upload.of({name: CELLS}).laid_out() as path:
        assert path.resolve().parent.name == "upload"
    assert not path.exists()


def test_messages_do_not_show_the_servers_folders():
    with (
        pytest.raises(InputError, match=r"^cells\.csv: bad$"),
        Upload.of({"cells.csv": CELLS}).laid_out() as path,
    ):
        raise InputError(f"{path}: bad")
