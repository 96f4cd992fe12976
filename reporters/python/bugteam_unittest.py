"""Does what `python -m unittest` does, and also reports each test. Django's tests are recorded by the same code."""

import os
import re
import sys
import traceback
import unittest

if __name__ == "__main__":
    # An isolated Python leaves the script's folder off the path.
    sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))

from bugteam_report import Report


def module_file(name):
    return getattr(sys.modules.get(name), "__file__", None)


def failed_file(test):
    """The file of a module that could not be imported, or of a class that could not be set up."""
    holder = re.search(r"\((.*)\)$", test.id())
    if holder:
        return module_file(holder.group(1)) or module_file(holder.group(1).rpartition(".")[0])
    relative = test._testMethodName.replace(".", os.sep) + ".py"
    return next(filter(os.path.isfile, (os.path.join(folder, relative) for folder in sys.path)), None)


def describe(result, test, error):
    try:
        trace = result._exc_info_to_string(error, test)
    except Exception:
        # An error from another process may lack what unittest looks for.
        trace = "".join(traceback.format_exception_only(error[0], error[1]))
    return "%s: %s\n%s" % (error[0].__name__, error[1], trace)


def record_results(result, report):
    """Works on a result of any class, since a project's runner may bring its own."""

    def record(test, status, error=None):
        test = getattr(test, "test_case", test) if type(test).__name__ == "_SubTest" else test
        is_load_failure = type(test).__name__ in ("_FailedTest", "_ErrorHolder")
        module = type(test).__module__
        if is_load_failure:
            file = failed_file(test)
        else:
            file = None if module == "doctest" else module_file(module)
        selector = None if is_load_failure else test.id().rpartition(".")[2]
        line = dict(file=file, name=test.id(), status=status, error=error, isLoadFailure=is_load_failure)
        report.add(**dict(line, selector=selector) if selector else line)

    def fail(test, error):
        if error:
            record(test, "failed", describe(result, test, error))

    def follow(method, listener):
        original = getattr(result, method)

        def followed(*args, **options):
            original(*args, **options)
            listener(*args, *options.values())

        setattr(result, method, followed)

    follow("addSuccess", lambda test: record(test, "passed"))
    follow("addFailure", fail)
    follow("addError", fail)
    follow("addSubTest", lambda test, _subtest, error: fail(test, error))
    follow("addSkip", lambda test, _reason: record(test, "skipped"))
    follow("addExpectedFailure", lambda test, _error: record(test, "skipped"))
    follow("addUnexpectedSuccess", lambda test: record(test, "failed", "It was expected to fail."))


if __name__ == "__main__":
    REPORT = Report("unittest")

    class Runner(unittest.TextTestRunner):
        def _makeResult(self):
            result = super()._makeResult()
            record_results(result, REPORT)
            return result

    sys.path[0] = os.getcwd()
    unittest.main(module=None, testRunner=Runner)
