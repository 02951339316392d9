import os
import stat

import pytest

import optframe as of

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows has neither these modes nor folders to sync")


@pytest.fixture
def run():
    return of.get_solver("lbfgs").iterate(lambda x: (x @ x, 2 * x), [1.0, 2.0], jac=True)


@pytest.mark.parametrize("mode", [0o600, 0o640])
def test_saving_a_checkpoint_again_keeps_its_permissions(tmp_path, run, mode):
    path = tmp_path / "run.ckpt"
    run.save(path)
    path.chmod(mode)
    run.save(path)
    assert stat.S_IMODE(path.stat().st_mode) == mode


def test_the_file_is_synced_before_the_rename_and_the_folder_after(tmp_path, monkeypatch, run):
    path, synced = tmp_path / "run.ckpt", []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append((os.fstat(descriptor).st_ino, path.exists())))
    run.save(path)
    assert synced == [(path.stat().st_ino, False), (tmp_path.stat().st_ino, True)]
