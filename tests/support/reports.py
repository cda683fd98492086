"""Site reports without their figures, which take most of a report's time."""

from unittest import mock

import atlas


def quick_site(*files, **arguments):
    with (
        mock.patch("atlas._sites.sections.jets.section.figures"),
        mock.patch("atlas._sites.sections.farm.section.figures"),
        mock.patch("atlas._sites.places.table._rank"),
    ):
        return atlas.site(*files, **{"out": "out"} | arguments)
