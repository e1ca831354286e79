"""The words by which the writer and the reader of a driver's sheet tell other rows from stops."""

LOADING_LIST_HEADING = "Loading list"
LOADING_ITEM_START = "☐ "
# Each row below a driver's stops begins with one of these.
FOOTER_STARTS = "In all", "Delays", "Not shown", LOADING_LIST_HEADING, LOADING_ITEM_START
