"""Read the channels that a BrainVision header lists."""

import re
from typing import NamedTuple

from ._edf_header import decode_text


class BrainVisionChannel(NamedTuple):
    """A channel's fields as the header states them. A missing field is empty."""

    name: str
    reference: str
    resolution: str
    unit: str


def parse_brainvision_channels(header: bytes) -> dict[int, BrainVisionChannel]:
    """Return the channels of a ``.vhdr`` file by their numbers, which start at 1."""
    section = header.partition(b"[Channel Infos]")[2].split(b"\n[")[0]
    channels = {}
    for number, line in re.findall(rb"(?m)^Ch(\d+)=(.*)", section):
        fields = [decode_text(each).replace(r"\1", ",") for each in line.split(b",")]
        channels[int(number)] = BrainVisionChannel(*[*fields, "", "", ""][:4])
    return channels
