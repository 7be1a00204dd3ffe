"""Actions as people write them in a table's cell."""

import pytest

from planner.actions import Action, actions_text, parse_actions
from planner.errors import InputError

RELEASE, WINCH = Action("release"), Action("winch", length_m=12.5)


@pytest.mark.parametrize(
    ("text", "actions"),
    [
        (" Release ", (RELEASE,)),
        ("none", ()),
        ("winch 12.5; release;", (WINCH, RELEASE)),
        ("winch length = 12,5, release", (WINCH, RELEASE)),
        ("servo pwm=1900 9", (Action("servo", channel=9, pwm=1900),)),
        ("photo pitch=-30", (Action("photo", pitch_deg=-30),)),
        ("photo 10 -30", (Action("photo", heading_deg=10, pitch_deg=-30),)),
        ('{"do": "release"}', (RELEASE,)),
        ('[{"do": "winch", "length_m": 12.5}, {"do": "release"}]', (WINCH, RELEASE)),
    ],
)
def test_a_cell_is_read_and_can_be_written_back(text, actions):
    assert parse_actions(text) == actions == parse_actions(actions_text(actions))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("relese", "did you mean 'release'"),
        ("winch", "winch needs length_m"),
        ("winch far", "write winch length_m"),
        ("release 3", "cannot be read"),
        ("servo 9 19000", "19000 is outside 500..2500"),
        ('[{"do": "grab", "pwm": 1000}]', "grab takes no pwm"),
        ('[{"do": "photo", "pitch_deg": NaN}]', "pitch_deg"),
        ("[{", "not valid JSON"),
        ("photo;" * 21, "21 entries"),
    ],
)
def test_a_cell_that_makes_no_sense_is_refused_with_the_cause(text, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_actions(text)
