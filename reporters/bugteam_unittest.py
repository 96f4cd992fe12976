"""Does what `python -m unittest` does, and also writes a line of JSON for each test."""

import json
import os
import sys
import unittest

RESULTS = os.path.join(os.environ["BUGTEAM_RESULTS"], "unittest.jsonl")


def record(test, status, error=None):
    is_load_failure = type(test).__name__ in ("_FailedTest", "_ErrorHolder")
    module = sys.modules.get(type(test).__module__)
    is_own = not is_load_failure and type(test).__module__ != "doctest"
    line = {
        "file": getattr(module, "__file__", None) if is_own else None,
        "name": test.id(),
        "status": status,
        "error": error,
        "isLoadFailure": is_load_failure,
        "selector": test.id().rpartition(".")[2],
    }
    with open(RESULTS, "a", encoding="utf-8") as results:
        results.write(json.dumps(line) + "\n")


class Result(unittest.TextTestResult):
    def addSuccess(self, test):
        super().addSuccess(test)
        record(test, "passed")

    def addFailure(self, test, err):
        super().addFailure(test, err)
        record(test, "failed", self.describe(test, err))

    def addError(self, test, err):
        super().addError(test, err)
        record(test, "failed", self.describe(test, err))

    def addSubTest(self, test, subtest, err):
        super().addSubTest(test, subtest, err)
        if err:
            record(test, "failed", self.describe(test, err))

    def addSkip(self, test, reason):
        super().addSkip(test, reason)
        record(test, "skipped")

    def addExpectedFailure(self, test, err):
        super().addExpectedFailure(test, err)
        record(test, "skipped")

    def addUnexpectedSuccess(self, test):
        super().addUnexpectedSuccess(test)
        record(test, "failed", "It was expected to fail.")

    def describe(self, test, err):
        return "%s: %s\n%s" % (err[0].__name__, err[1], self._exc_info_to_string(err, test))


class Runner(unittest.TextTestRunner):
    resultclass = Result


if __name__ == "__main__":
    sys.path[0] = os.getcwd()
    unittest.main(module=None, testRunner=Runner)
