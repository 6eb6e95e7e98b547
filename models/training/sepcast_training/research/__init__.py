"""Repeats of the papers that the models come from. Nothing here ships."""

from . import cme, daily, flare, region

OUTLOOK_STUDIES = {"daily": daily, "cme": cme, "flare": flare, "region": region}
