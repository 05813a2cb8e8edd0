import pytest

from rainnet_geo import OutputError
from rainnet_geo.io.write.formats import writer_for


@pytest.mark.parametrize(
    ("kind", "name", "endings"),
    [
        ("field", "x.gpkg", ".tif or .tiff or .csv or .nc or .zarr"),
        ("means", "x.tif", ".csv or .gpkg or .nc"),
        ("record", "x.xlsx", ".csv or .nc"),
        ("layers", "x", ".csv or .gpkg"),
    ],
)
def test_a_format_that_cannot_hold_a_result_is_refused_with_those_that_can(
    kind, name, endings, tmp_path
):
    with pytest.raises(OutputError) as refusal:
        writer_for(tmp_path / name, kind)
    assert str(refusal.value).endswith(f"End it with {endings}.")
