import os

import pytest

pytest.register_assert_rewrite("support", "serving")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pytest_collection_modifyitems(items):
    """These modules sweep over cases to judge images. A sanitizer slows them tenfold, and needs only one small case."""
    if not os.environ.get("VOLUTE_SANITIZE"):
        return
    seen = set()
    for item in items:
        if item.path.stem in (
            "test_coils",
            "test_flaws",
            "test_hyper",
            "test_maps",
            "test_field",
            "test_volume",
            "test_off_resonance",
        ):
            uses_public_scans = any("public scans" in mark.kwargs["reason"] for mark in item.iter_markers("skipif"))
            if uses_public_scans or item.originalname in seen:
                item.add_marker(pytest.mark.skip(reason="only the plain build runs every case"))
            seen.add(item.originalname)
