"""Messages in the planner's words."""

import pytest

from jaxvrp.formats.options import FLAGS
from jaxvrp.formats.travel import NEEDS_SPEED
from jaxvrp.service.board.wording import in_planners_words


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (
            f"board-file-orders, board-file-fleet: {NEEDS_SPEED}",
            "Latitude and longitude give no travel times; set “Average speed” in km/h, or add a "
            "Travel times file",
        ),
        (
            "the vehicles: give one value, or set --ignore 'Sam'\"'\"'s day' to plan without it",
            "Vehicles: give one value, or choose “Show only” for that column to plan without it",
        ),
        (
            "the max_day of vehicle 'Van' is 540; set --column vehicles.driver=NAME",
            "The “Longest working day” of vehicle 'Van' is 540; give a column the role “Driver”",
        ),
        (
            "they count as still open; if they kept their timetables, set --unmarked on-time (in "
            'Python, unmarked="on time")',
            "They count as still open; mark those that are done",
        ),
        (
            "a stop's note 'set --partial, max_day' is not a number",
            "A stop's note 'set --partial, max_day' is not a number",
        ),
    ],
)
def test_advice_is_reworded_once_and_quoted_text_is_kept(message, expected):
    assert in_planners_words(message) == expected
    assert in_planners_words(expected) == expected


def test_no_option_of_reading_is_left():
    for keyword, flag in FLAGS.items():
        option = flag.name or f"--{keyword.replace('_', '-')}"
        assert "--" not in in_planners_words(f"try {option}. {flag.help}")
