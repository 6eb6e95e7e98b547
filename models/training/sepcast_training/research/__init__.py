"""Repeats of the papers that the models come from. Nothing here ships."""

from . import cme, coming, daily, flare, region, stated_size

OUTLOOK_STUDIES = {"daily": daily, "cme": cme, "flare": flare, "region": region, "coming": coming}
STATED_SIZES = {"daily": stated_size.daily, "region": stated_size.region}
