import time

from leasepm.text import progress as module
from leasepm.text.progress import progress


def test_a_log_that_shows_progress_shows_its_end(capsys, monkeypatch):
    monkeypatch.setattr(module, "FIRST_LINE", 0.001)
    with progress("drawing", 4, done=1, unit="figures") as advance:
        time.sleep(0.05)
        advance(1)
        advance(2)
    first, last = capsys.readouterr().err.splitlines()
    assert first.startswith("drawing: 50% of 4 figures,")
    assert last.startswith("drawing: 100% of 4 figures, in ")


def test_quick_work_says_nothing(capsys, monkeypatch):
    monkeypatch.setattr(module, "FIRST_LINE", 3600)
    with progress("solving", 2) as advance:
        advance(1)
        advance(1)
    assert capsys.readouterr() == ("", "")
