import pytest

from omegawatch.errors import InputError
from omegawatch.readers.selection import Selection


@pytest.mark.parametrize("box", ["-5,5,170,-170", "−5, 5, 170, −170", [-5, 5, 170, -170]])
def test_a_box_is_text_or_a_list(box):
    assert Selection.parse({"box": box}).box == (-5, 5, 170, -170)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"box": [1, 2, 3]}, "box: .*four numbers"),
        ({"box": "5S,5N,0,10"}, "four numbers"),
        ({"box": "nan,5,0,10"}, "finite"),
        ({"box": [5, -5, 0, 10]}, "south edge .* north of the north edge"),
        ({"box": [130, 150, -5, 5]}, "the order is south, north, west, east"),
        ({"box": [0, 5, -180, 360]}, "at most 360 degrees apart"),
        ({"quantity": "heat"}, "not one of air_temperature"),
    ],
)
def test_a_bad_selection_names_its_fault(values, message):
    with pytest.raises(InputError, match=message):
        Selection.parse(values)
