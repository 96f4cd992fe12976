"""Writes how a framework was started, and a line of JSON for each test as soon as it ends."""

import json
import os
import sys
import time

RESULTS = os.environ["BUGTEAM_RESULTS"]
# Tests may replace these.
real_open = open
dumps = json.dumps


def is_observed():
    return "BUGTEAM_OBSERVED" in os.environ


def append(path, value):
    with real_open(path, "a", encoding="utf-8") as file:
        file.write(dumps(value) + "\n")


class Report:
    def __init__(self, name, **start):
        # What the tests themselves start is left alone.
        os.environ["BUGTEAM_OBSERVED"] = "1"
        self.path = os.path.join(RESULTS, "%d-%d.%s" % (time.time() * 1000, os.getpid(), name))
        append(self.path, dict(start, cwd=os.getcwd(), python=sys.executable))

    def add(self, **test):
        append(self.path, test)

    def end(self):
        os.environ.pop("BUGTEAM_OBSERVED", None)
