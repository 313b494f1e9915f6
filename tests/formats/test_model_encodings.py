import pytest

from scmodules.formats.stored.models import SHIPPED, read_model, shipped_model


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_that_an_editor_saved_again_opens(tmp_path, encoding):
    (tmp_path / "model.json").write_text(SHIPPED.read_text(encoding="utf-8"), encoding=encoding)
    found, shipped = read_model(tmp_path / "model.json"), shipped_model()
    assert found["P scorer"].numbers.tobytes() == shipped["P scorer"].numbers.tobytes()
