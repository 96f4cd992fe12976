"""Has Django's runner, or a project's own, report single tests, and run only those that BUGTEAM_SELECTED names."""

import contextlib
import functools
import json
import os
import sys
import unittest

from bugteam_report import Report, is_observed
from bugteam_unittest import module_file, record_results


def replace(stack, owner, name, value):
    stack.callback(setattr, owner, name, getattr(owner, name))
    setattr(owner, name, value)


def narrow(stack, selected):
    """Filters the run's own discovery, so that modules and tests keep the names that they have in a whole run."""
    names_by_file = {os.path.realpath(path): names for path, names in selected.items()}
    matches = unittest.TestLoader._match_path
    names_in = unittest.TestLoader.getTestCaseNames

    def matches_selected(loader, name, path, pattern):
        return os.path.realpath(path) in names_by_file and matches(loader, name, path, pattern)

    def selected_names_in(loader, case):
        wanted = names_by_file.get(os.path.realpath(module_file(case.__module__) or ""))
        if wanted is None:
            return []
        return [name for name in names_in(loader, case) if not wanted or name in wanted]

    replace(stack, unittest.TestLoader, "_match_path", matches_selected)
    replace(stack, unittest.TestLoader, "getTestCaseNames", selected_names_in)


def record_first_result(stack, report):
    """Parallel workers send their results to the first one. Any later one belongs to a test."""
    create = unittest.TestResult.__init__
    pid = os.getpid()

    def create_recorded(result, *args, **options):
        create(result, *args, **options)
        if os.getpid() == pid:
            stack.close()
            record_results(result, report)

    replace(stack, unittest.TestResult, "__init__", create_recorded)


def program():
    spec = getattr(sys.modules["__main__"], "__spec__", None)
    if spec and sys.argv[0].endswith("__main__.py"):
        return ["-m", spec.parent]
    return sys.argv[:1]


@contextlib.contextmanager
def observing(env, labels, pattern):
    if is_observed():
        yield
        return
    args = program() + sys.argv[1:]
    report = Report("django", env=env, args=args, operands=list(labels or []), patterns=[pattern or "test*.py"])
    try:
        with contextlib.ExitStack() as stack:
            if "BUGTEAM_SELECTED" in os.environ:
                narrow(stack, json.loads(os.environ["BUGTEAM_SELECTED"]))
            record_first_result(stack, report)
            yield
    finally:
        report.end()


def observe_command(command, env):
    handle = command.handle

    @functools.wraps(handle)
    def handle_observed(self, *labels, **options):
        if not is_observed():
            options["failfast"] = False
        if "BUGTEAM_SELECTED" in os.environ:
            # A whole run that was killed has left its test database, and nobody can answer Django's question.
            options["interactive"] = False
        with observing(env, labels, options.get("pattern")):
            return handle(self, *labels, **options)

    command.handle = handle_observed


def observe_runner(runner, env):
    """A script such as runtests.py starts the runner without the command."""
    run_tests = runner.run_tests

    @functools.wraps(run_tests)
    def run_observed(self, test_labels, *args, **options):
        with observing(env, test_labels, getattr(self, "pattern", None)):
            return run_tests(self, test_labels, *args, **options)

    runner.run_tests = run_observed


def observe(module, env):
    if hasattr(module, "DiscoverRunner"):
        observe_runner(module.DiscoverRunner, env)
    else:
        observe_command(module.Command, env)
