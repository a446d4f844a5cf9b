import os

import pytest

from roadnet import InputError
from roadnet.support.saving import write_atomically


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    path = tmp_path / "new folder" / "plan.csv"
    write_atomically(path, "old")

    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match=r"plan.csv: cannot be written \(No space left"):
        write_atomically(path, "new")
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such permissions")
def test_a_new_file_has_the_usual_permissions_and_a_replaced_one_keeps_its_own(tmp_path):
    path, usual = tmp_path / "plan.csv", tmp_path / "usual.csv"
    usual.touch()
    write_atomically(path, "old")
    assert path.stat().st_mode == usual.stat().st_mode
    path.chmod(0o600)
    write_atomically(path, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_folder_in_the_files_place_is_refused_with_no_litter(tmp_path):
    (tmp_path / "plan.csv").mkdir()
    with pytest.raises(InputError, match=r"plan.csv: cannot be written"):
        write_atomically(tmp_path / "plan.csv", b"new")
    assert [file.name for file in tmp_path.iterdir()] == ["plan.csv"]
